// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/fading_channel.h>

#include "base/random.h"
#include "channel/kernels.h"

namespace gr::pfeq::channel {

/// Independent circular Gaussian numbers whose mean |x|^2 is 1.
void draw_gaussian(const Kernels& kernels, Random& random, Planes out, int count);

/// The noise at one antenna.
class NoiseSource {
public:
    NoiseSource(const Noise& noise, const Kernels& kernels, uint64_t seed);

    void set_variance(double variance);
    /// Adds the next `count` samples of noise.
    void add_to(Planes samples, int count);

private:
    void refill();

    const Noise noise_;
    const Kernels kernels_;
    Random random_;
    Chunk unscaled_;
    int used_ = kChunk;
    float amplitude_ = 0;
};

}  // namespace gr::pfeq::channel
