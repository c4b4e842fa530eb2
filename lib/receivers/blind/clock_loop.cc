// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/blind/clock_loop.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {
namespace {

constexpr double kTypicalError = 150e-6;
// The variance that the drift gains in a step, and the steps over which the position is put back.
constexpr double kWander = 2e-8, kPullSteps = 256;
// In nats.
constexpr double kSlipCost = 3.5;
constexpr size_t kTracks = 16;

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
    tracks_.resize(1);
    tracks_[0].covariance = 0;
    tracks_[0].drift_variance = square(kTypicalError * step_);
}

void ClockLoop::jump(double ratio) {
    correction_ = tracks_[0].drift = limited((1 - clock() * ratio) * step_);
    restart();
    tracks_[0].drift_variance *= 8;
}

double ClockLoop::limited(double drift) const {
    return std::clamp(drift, -kLargestError * step_, kLargestError * step_);
}

void ClockLoop::step(const std::optional<Run::Motion>& motion) {
    for (Track& track : tracks_) {
        track.position += track.drift - correction_;
        track.position_variance += 2 * track.covariance + track.drift_variance;
        track.covariance += track.drift_variance;
        track.drift_variance += kWander;
    }
    if (motion && motion->strength > 0) {
        measure_slide(*motion);
        measure_centre(*motion);
        keep_likeliest();
    }
    const Track& best = tracks_.front();
    correction_ =
        limited(best.drift + (anchored_ ? (best.position - best.anchor) / kPullSteps : 0));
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
    for (Track& track : tracks_) {
        track.correct(seen - track.drift, track.drift_variance + variance, track.covariance,
                      track.drift_variance);
    }
}

void ClockLoop::measure_centre(const Run::Motion& motion) {
    const double steps_per_fade = std::max(0.25, 0.4 / (motion.doppler * step_));
    const double variance =
        (motion.spread / 6 + 0.005) * steps_per_fade / std::min(motion.strength, 1.0);
    if (!anchored_) {
        anchored_ = true;
        Track& track = tracks_.front();
        track.anchor = track.position = motion.centre;
        track.position_variance = variance;
        track.covariance = 0;
        return;
    }
    for (size_t t = 0, count = tracks_.size(); t < count; ++t) {
        Track slipped = tracks_[t];
        const double slip = std::round(motion.centre - slipped.position);
        if (slip == 0) continue;
        slipped.position += slip;
        slipped.anchor += slip;
        slipped.cost += kSlipCost;
        tracks_.push_back(slipped);
    }
    for (Track& track : tracks_) {
        track.correct(motion.centre - track.position, track.position_variance + variance,
                      track.position_variance, track.covariance);
    }
}

void ClockLoop::keep_likeliest() {
    std::stable_sort(tracks_.begin(), tracks_.end(),
                     [](const Track& a, const Track& b) { return a.cost < b.cost; });
    // Tracks that have come to agree would crowd out the one that does not.
    std::vector<Track> kept;
    for (Track track : tracks_) {
        track.cost -= tracks_.front().cost;
        track.drift = limited(track.drift);
        const auto agrees = [&](const Track& other) {
            return std::abs(track.position - other.position) < 0.1 &&
                   square(track.drift - other.drift) < track.drift_variance;
        };
        if (kept.size() < kTracks && std::none_of(kept.begin(), kept.end(), agrees))
            kept.push_back(track);
    }
    tracks_ = std::move(kept);
}

void ClockLoop::Track::correct(double surprise, double variance, double with_position,
                               double with_drift) {
    cost += square(surprise) / (2 * variance);
    position += with_position / variance * surprise;
    drift += with_drift / variance * surprise;
    position_variance -= square(with_position) / variance;
    covariance -= with_position * with_drift / variance;
    drift_variance -= square(with_drift) / variance;
}

}  // namespace gr::pfeq
