// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/modulation.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::pfeq {

/// Measures the power and the noise of a flat channel without tracking it, so that they stay right
/// when the tracking fails. Medians keep impulses out.
class SignalLevels {
public:
    explicit SignalLevels(const Modulation& alphabet) : points_(alphabet.points()) {}

    /// 0 until there is something to measure.
    double power() const { return power_; }
    double noise_variance() const { return noise_variance_; }

    void reset() { *this = SignalLevels(points_); }

    /// `gain` is the pulse's. Within a symbol the point stays the same.
    void observe(Complex sample, double gain, bool new_symbol, bool one_sample_a_symbol) {
        const Value now(sample);
        const bool usable = std::isfinite(std::norm(now)) && now != 0.0;
        if (usable && previous_ != 0.0 && (!new_symbol || one_sample_a_symbol)) {
            const size_t place = count_++ % kWindow;
            powers_[place] = std::norm(now);
            changes_[place] = new_symbol ? least_change(now) : change(now, gain, previous_gain_);
            if (count_ % kInterval == 0 || count_ < kInterval) measure();
        }
        previous_ = usable ? now : 0;
        previous_gain_ = gain;
    }

private:
    using Value = std::complex<double>;
    static constexpr size_t kWindow = 256, kInterval = 32;

    explicit SignalLevels(std::vector<Complex> points) : points_(std::move(points)) {}

    /// What is left of two samples when one channel explains both. Its mean is the noise variance.
    double change(Value now, Value sent, Value sent_before) const {
        return std::norm(now * sent_before - previous_ * sent) /
               (std::norm(sent) + std::norm(sent_before));
    }

    double least_change(Value now) const {
        double least = std::norm(now) + std::norm(previous_);
        for (Value sent : points_) {
            for (Value before : points_) least = std::min(least, change(now, sent, before));
        }
        return least;
    }

    double median(std::array<double, kWindow> values) const {
        const size_t count = std::min(count_, kWindow);
        std::nth_element(values.begin(), values.begin() + count / 2, values.begin() + count);
        return values[count / 2];
    }

    void measure() {
        power_ = median(powers_);
        noise_variance_ = median(changes_) / std::log(2.0);
    }

    std::vector<Complex> points_;
    std::array<double, kWindow> powers_{}, changes_{};
    Value previous_;
    size_t count_ = 0;
    double previous_gain_ = 1, power_ = 0, noise_variance_ = 0;
};

}  // namespace gr::pfeq
