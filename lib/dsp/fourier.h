// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::pfeq {

/// Spectra. GNU Radio's FFT picks its algorithm by timing it, so its rounding differs from
/// run to run, and with it the decisions that rest on a peak. This one always gives the same.
class Spectrum {
public:
    struct Line {
        /// In cycles a value, from -1/2 to 1/2.
        double frequency;
        float power;
    };

    /// Of `count` values, padded with zeros to a power of two that is at least `size`.
    void take(const std::complex<float>* values, int count, int size);

    int size() const { return static_cast<int>(powers_.size()); }
    /// Any bin, negative ones too.
    float power(int bin) const { return powers_[bin & (size() - 1)]; }
    std::complex<float> value(int bin) const {
        const float* parts = &work_[result_at_ + (bin & (size() - 1))];
        return {parts[0], parts[size()]};
    }
    /// The highest peak between two frequencies, placed between the bins.
    Line peak(double from, double to) const;
    double mean_power(double from, double to) const;

private:
    std::vector<float> powers_, work_;
    int result_at_ = 0;
};

/// The sum of values[k] e^(-2 pi j frequency k).
std::complex<float> line_at(const std::complex<float>* values, int count, double frequency);

/// e^(2 pi j cycles)
inline std::complex<float> turn_by(double cycles) {
    return std::polar(1.0f, static_cast<float>(2 * M_PI * (cycles - std::rint(cycles))));
}

}  // namespace gr::pfeq
