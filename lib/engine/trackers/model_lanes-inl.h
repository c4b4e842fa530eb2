// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trackers/kalman-inl.h"
#include "engine/trackers/tracker.h"
#include "model/fading_dynamics.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// The noise of an erased sample, over the signal's power.
constexpr float kErasedNoise = 1e8f;

/// A ChannelModel as KalmanFilter reads it. Lanes may differ, to compare models side by side.
struct ModelLanes {
    Floats noise, feedback[kMaxArOrder], stationary[kMaxArOrder * kMaxArOrder];
    Floats tap_powers[kMaxTaps], drive[kMaxTaps];
    /// The same in all lanes.
    Impulses impulses;

    /// Sets lane `first` and those after it, for samples whose power is multiplied by `unit`.
    void set_from_lane(int first, const ChannelModel& model, double unit) {
        const FadingDynamics dynamics = fading_dynamics(model.ar);
        const double floored = std::max(model.noise_variance, kNoiseFloor * model.total_power());
        set_from_lane(first, dynamics, floored * unit);
        impulses = Impulses(model, floored * unit);
        for (size_t i = 0; i < model.tap_powers.size(); ++i) {
            const double power = model.tap_powers[i] * unit;
            set_tap_from_lane(first, i, power, power * dynamics.drive_variance);
        }
    }

    void set_from_lane(int first, const FadingDynamics& dynamics, double noise_variance) {
        fill(noise, first, noise_variance);
        for (int a = 0; a < kMaxArOrder; ++a) {
            fill(feedback[a], first, dynamics.feedback[a]);
            for (int b = 0; b < kMaxArOrder; ++b) {
                fill(stationary[a * kMaxArOrder + b], first, dynamics.covariance[a][b]);
            }
        }
    }

    void set_tap_from_lane(int first, int i, double power, double drive_variance) {
        fill(tap_powers[i], first, power);
        fill(drive[i], first, drive_variance);
    }

private:
    static void fill(Floats& lanes, int first, double value) {
        const Floats filled = splat(static_cast<float>(value));
        lanes = first ? hn::IfThenElse(hn::FirstN(df, first), lanes, filled) : filled;
    }
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
