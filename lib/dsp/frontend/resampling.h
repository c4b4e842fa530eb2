// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Filters that are centred on their output, so that they add no delay. Each keeps the samples it
// still needs at the front of `input`, to which the stage before it appends.

#include <gnuradio/pfeq/modulation.h>

#include <cstdint>
#include <vector>

#include "base/aligned.h"

namespace gr::pfeq {

/// Halves the rate. Within a sixteenth of the input rate, aliases and droop are below -65 dB.
struct HalfBand {
    static constexpr int kReach = 5;
    static constexpr double kPassBand = 1.0 / 16;

    void run(std::vector<Complex>& output);

    std::vector<Complex> input = std::vector<Complex>(kReach);
};

/// A root-raised-cosine filter that can be read at any instant.
class PulseResampler {
public:
    /// `period` is the pulse's symbol time, in input samples.
    PulseResampler(double period, double rolloff);

    /// Appends outputs `step` input samples apart, as far as the input allows and before `end`.
    void run(double step, double end, std::vector<Complex>& output);
    double position() const { return static_cast<double>(whole_) + fraction_; }
    int lookahead() const { return length_ - reach_; }

    std::vector<Complex> input;

private:
    int reach_, length_, phases_;
    /// Row p is for an output p / phases_ after a sample. Rows are aligned, because VOLK 2.5
    /// counts on that even in its unaligned kernel.
    Aligned<float> taps_;
    /// The time of the next output, and that of the output whose taps would start at input[0].
    int64_t whole_ = 0, first_ = 0;
    double fraction_ = 0;
};

}  // namespace gr::pfeq
