// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/gsm.h>

#include "base/history.h"

namespace gr::pfeq::gsm {

/// Zeroes the samples that stand far above the rest.
void blank_impulses(std::vector<Complex>& samples);

/// The recent input, from which any stretch can be taken at one sample a symbol.
class SampleHistory : public History<Complex> {
public:
    /// How far the channel filter reaches to each side, in samples.
    static constexpr int kReach = 5 * kSamplesPerSymbol;

    SampleHistory();

    /// Samples that are not finite, or absurdly large, become zeros.
    void append(const Complex* samples, size_t count);

    /// Writes `count` samples from `position` on; those outside the history are zeros.
    void copy(int64_t position, int count, Complex* out) const;

    /// Blanks impulses, removes `offset` and then a carrier of `carrier` hertz, and filters. The
    /// first of `count` symbols is centred on `position`. White noise stays white.
    void symbols(int64_t position, int count, double carrier, Complex offset, Complex* out);

private:
    std::vector<Complex> stretch_;
    std::array<float, 2 * kReach + 1> filter_;
};

}  // namespace gr::pfeq::gsm
