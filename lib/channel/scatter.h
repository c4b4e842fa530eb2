// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/fading_channel.h>

#include "channel/kernels.h"

namespace gr::pfeq::channel {

/// The Rayleigh part of one path's gain: a circular Gaussian process.
class Scatter {
public:
    virtual ~Scatter() = default;
    /// Forgets the past, and draws a new state from the stationary distribution.
    virtual void restart() = 0;
    /// The next `count` gains, at most kChunk, at a Doppler of `doppler` cycles a sample.
    virtual void generate(double doppler, Planes out, int count) = 0;
};

/// It needs a restart() before its first gains.
std::unique_ptr<Scatter> make_scatter(const Fading& fading, double power, const Kernels& kernels,
                                      uint64_t seed);

}  // namespace gr::pfeq::channel
