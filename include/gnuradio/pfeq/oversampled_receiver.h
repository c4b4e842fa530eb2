// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

namespace gr::pfeq {

/// Rates and frequencies share one unit, usually hertz; times are in its inverse.
struct FrontendConfig {
    double sample_rate = 1;
    double output_rate = 1;
    /// The input frequency that becomes 0.
    double carrier = 0;
    /// The filter is a root raised cosine of this two-sided -3 dB width, with a gain of 1. The
    /// symbol rate makes it the matched filter; output_rate makes it a low-pass that leaves white
    /// noise white.
    double bandwidth = 1;
    double rolloff = 0.35;
    /// The time constant of the control that holds the output's mean power at 1; 0 is off.
    double level_time = 0;
    /// The time constant over which the input's mean is found and removed; 0 is off.
    double dc_time = 0;
};

/// Shifts, filters and resamples a radio's samples. Output n is at the input time n / output_rate:
/// the filters' delay never shows, and the output does not depend on how the input is cut.
/// Samples that are NaN, infinite or beyond 1e15 count as zero.
class OversampledReceiver {
public:
    using Samples = std::vector<std::complex<float>>;

    /// Throws std::invalid_argument, naming the field at fault.
    explicit OversampledReceiver(const FrontendConfig& config);
    ~OversampledReceiver();

    /// Takes all the samples, and appends to `output` what they complete.
    void process(const std::complex<float>* samples, size_t count, Samples& output);
    /// The same for real samples. A cosine of amplitude 1 comes out with a magnitude of 1.
    void process(const float* samples, size_t count, Samples& output);
    /// Appends the outputs that lie before the end of the input, and starts afresh.
    void finish(Samples& output);

    /// Retunes from the next input sample on, with no jump in phase.
    void set_carrier(double carrier);
    double carrier() const;
    /// From the next output on, spaces outputs by 1 / (output_rate * ratio); from 0.9 to 1.1.
    void set_clock(double ratio);
    double clock() const;

    /// Where the next output lies, in input samples from the start.
    double position() const;
    /// How many input samples past position() must arrive before that output does, at most.
    double lookahead() const;

private:
    struct Stages;
    std::unique_ptr<Stages> stages_;
};

}  // namespace gr::pfeq
