// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::pfeq {

/// Holds the channel's energy in place among the taps, by steering the sampling clock.
///
/// The equalizer takes care of the timing itself, so only its drift has to be stopped. Fading moves
/// the energy between paths, which a Kalman filter on position and drift averages out: quickly at
/// first, then over about a hundred steps. Positions are in symbols, and drifts in symbols a step.
class ClockLoop {
public:
    explicit ClockLoop(int symbols_per_step) : step_(symbols_per_step) { restart(); }

    /// Positions from now on are not comparable with those before, and may be another sender's.
    void restart() {
        anchored_ = false;
        drift_variance_ = kTypicalError * step_ * kTypicalError * step_;
    }

    /// Takes one step. `strength` is the energy over its mean, and 0 when nothing was measured.
    void step(double centre, double strength) {
        position_ += drift_ - correction_;
        position_variance_ += 2 * covariance_ + drift_variance_;
        covariance_ += drift_variance_;
        drift_variance_ += kWander;
        if (strength > 0) measure(centre, kFadingVariance / std::min(strength, 2.0));
        const double pull = anchored_ ? (position_ - anchor_) / kPullSteps : 0;
        correction_ = limited(drift_ + pull, 2 * kLargestError);
    }

    /// The sampling rate to use, over its nominal value.
    double clock() const { return 1 - correction_ / step_; }
    /// How much faster than stated the symbols come, as a ratio less 1.
    double error() const { return -drift_ / step_; }

private:
    static constexpr double kTypicalError = 200e-6, kLargestError = 1000e-6;
    static constexpr double kFadingVariance = 0.1, kWander = 1e-9, kPullSteps = 128;

    double limited(double drift, double error) const {
        return std::clamp(drift, -error * step_, error * step_);
    }

    void measure(double centre, double variance) {
        if (!anchored_) {
            anchored_ = true;
            anchor_ = position_ = centre;
            position_variance_ = variance;
            covariance_ = 0;
            return;
        }
        const double total = position_variance_ + variance, surprise = centre - position_;
        position_ += position_variance_ / total * surprise;
        drift_ = limited(drift_ + covariance_ / total * surprise, kLargestError);
        drift_variance_ -= covariance_ * covariance_ / total;
        covariance_ *= variance / total;
        position_variance_ *= variance / total;
    }

    int step_;
    bool anchored_ = false;
    double anchor_ = 0, position_ = 0, drift_ = 0, correction_ = 0;
    double position_variance_ = 0, covariance_ = 0, drift_variance_ = 0;
};

}  // namespace gr::pfeq
