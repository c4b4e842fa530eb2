// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include "base/random.h"

namespace gr::pfeq {

/// Draws parents so that each particle expects count * its share of the weight in children.
class Resampler {
public:
    Resampler(Resampling scheme, int count);

    /// `weights` need not sum to 1. The `parents` come out in ascending order.
    void draw(const float* weights, Random& random, int32_t* parents);

private:
    void draw_sorted_uniforms(int count, Random& random);

    Resampling scheme_;
    int count_;
    std::vector<double> positions_;
    std::vector<int32_t> ends_;
};

}  // namespace gr::pfeq
