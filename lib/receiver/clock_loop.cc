// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/clock_loop.h"

#include <algorithm>

namespace gr::pfeq {
namespace {

constexpr double kTypicalError = 150e-6;
// The variance that the drift gains in a step, and the steps over which the position is put back.
constexpr double kWander = 2e-8, kPullSteps = 256;

double square(double x) {
    return x * x;
}

}  // namespace

ClockLoop::ClockLoop(int symbols_per_step) : step_(symbols_per_step) {
    restart();
}

void ClockLoop::restart() {
    anchored_ = false;
    slides_ = 0;
    covariance_ = 0;
    drift_variance_ = square(kTypicalError * step_);
}

void ClockLoop::jump(double ratio) {
    correction_ = drift_ = limited((1 - clock() * ratio) * step_);
    restart();
    drift_variance_ *= 8;
}

double ClockLoop::limited(double drift) const {
    return std::clamp(drift, -kLargestError * step_, kLargestError * step_);
}

void ClockLoop::step(const std::optional<Run::Motion>& motion) {
    position_ += drift_ - correction_;
    position_variance_ += 2 * covariance_ + drift_variance_;
    covariance_ += drift_variance_;
    drift_variance_ += kWander;
    if (motion && motion->strength > 0) {
        measure_slide(*motion);
        measure_centre(*motion);
    }
    correction_ = limited(drift_ + (anchored_ ? (position_ - anchor_) / kPullSteps : 0));
}

void ClockLoop::measure_slide(const Run::Motion& motion) {
    const double seen = correction_ + motion.slide;
    if (slides_ == 0) {
        slide_mean_ = seen;
        slide_variance_ = square(motion.doppler * step_ / 2);
    }
    const double weight = std::max(1.0 / (++slides_ + 1), 0.04);
    slide_variance_ += weight * (square(seen - slide_mean_) - slide_variance_);
    slide_mean_ += weight * (seen - slide_mean_);
    // Fading misleads several steps in a row alike.
    const double variance = 4 * std::max(slide_variance_, square(seen - slide_mean_) / 2) +
                            square(motion.doppler * step_ / 2);
    correct(seen - drift_, drift_variance_ + variance, covariance_, drift_variance_);
}

void ClockLoop::measure_centre(const Run::Motion& motion) {
    const double steps_per_fade = std::max(0.25, 0.4 / (motion.doppler * step_));
    const double variance =
        (motion.spread / 3 + 0.01) * steps_per_fade / std::min(motion.strength, 1.0);
    if (anchored_) {
        // Where the centre is known well, a whole symbol's jump is the equalizer's slip.
        double surprise = motion.centre - position_;
        if (position_variance_ + variance < 0.15 && std::abs(surprise) > 0.55) {
            position_ += std::round(surprise);
            anchor_ += std::round(surprise);
            surprise -= std::round(surprise);
        }
        correct(surprise, position_variance_ + variance, position_variance_, covariance_);
        return;
    }
    anchored_ = true;
    anchor_ = position_ = motion.centre;
    position_variance_ = variance;
    covariance_ = 0;
}

void ClockLoop::correct(double surprise, double variance, double with_position, double with_drift) {
    position_ += with_position / variance * surprise;
    drift_ = limited(drift_ + with_drift / variance * surprise);
    position_variance_ -= square(with_position) / variance;
    covariance_ -= with_position * with_drift / variance;
    drift_variance_ -= square(with_drift) / variance;
}

}  // namespace gr::pfeq
