// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

#include "tuning/run.h"

namespace gr::pfeq {

/// Holds the paths in place among the taps, by steering the sampling clock.
///
/// The equalizer takes care of the timing itself, so only its drift has to be stopped. A Kalman
/// filter on position and drift weighs two clues. The slide of the impulse response is precise
/// unless close paths fade quickly. The centre of its energy wanders between the paths, but never
/// beyond them. The centre also jumps when the equalizer slips by a symbol, which only hindsight
/// tells from drift, so there is a filter for each likely history of slips.
/// Positions are in symbols, and drifts in symbols a step.
class ClockLoop {
public:
    static constexpr double kLargestError = 0.01;

    explicit ClockLoop(int symbols_per_step);

    /// Positions from now on are not comparable with those before, and may be another sender's.
    void restart();
    /// Restarts with a clock that is `ratio` times the present one.
    void jump(double ratio);
    /// Takes one step, with the taps' motion during it if there was lock.
    void step(const std::optional<Run::Motion>& motion);

    /// The sampling rate to use, over its nominal value.
    double clock() const { return 1 - correction_ / step_; }
    /// How much faster than stated the symbols come, as a ratio less 1.
    double error() const { return -tracks_.front().drift / step_; }

private:
    struct Track {
        double anchor = 0, position = 0, drift = 0;
        double position_variance = 0, covariance = 0, drift_variance = 0;
        /// In nats: how unlikely its slips and its surprises were.
        double cost = 0;

        /// Takes in a surprise, given its variance and its covariances with position and drift.
        void correct(double surprise, double variance, double with_position, double with_drift);
    };

    double limited(double drift) const;
    void measure_slide(const Run::Motion& motion);
    void measure_centre(const Run::Motion& motion);
    void keep_likeliest();

    int step_;
    bool anchored_ = false;
    double correction_ = 0;
    /// The likeliest first.
    std::vector<Track> tracks_{1};
    /// The recent mean of the drifts that the slide showed, and their variance.
    double slide_mean_ = 0, slide_variance_ = 0;
    int slides_ = 0;
};

}  // namespace gr::pfeq
