// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

#include "engine/mimo/row_search.h"

namespace gr::pfeq {

struct FadingCandidate {
    FadingDynamics dynamics;
    float log_prior;
};

/// The kinds of fading, all of one order, that the statistics given leave open.
inline std::vector<FadingCandidate> fading_candidates(const MimoStatistics& given,
                                                      bool first_order) {
    constexpr int kSpeeds = 8;
    // A short training leaves the speed in doubt. Guessing a little too fast then costs less than
    // guessing too slow, and fading that is faster still shows itself in the evidence.
    constexpr int kLikeliestSpeed = 4;
    constexpr float kCostOfSlower = 0.5f, kCostOfFaster = 1.5f;
    if (!given.ar.empty() && (given.drive_variance || !given.tap_powers.empty())) {
        return {{fading_dynamics(given.ar), 0}};
    }
    std::vector<FadingCandidate> candidates;
    for (int speed = 0; speed < kSpeeds; ++speed) {
        const auto excess = static_cast<float>(speed - kLikeliestSpeed);
        const float log_prior = excess < 0 ? kCostOfSlower * excess : -kCostOfFaster * excess;
        if (!given.ar.empty()) {
            // Taps that fade slowly need not be near their stationary power, so the power that is
            // seen says little about their drive.
            FadingDynamics dynamics = fading_dynamics(given.ar);
            dynamics.drive_variance *= std::pow(2.5, speed - 1);
            candidates.push_back({dynamics, log_prior});
            continue;
        }
        // Random walks that change by 2e-6 to 4e-3 of their power a row, and Jakes fading of 1e-4
        // to 2e-2 cycles a row.
        std::vector<double> walk = {1 - 1e-6 * std::pow(3.0, speed)};
        if (!first_order) {
            walk.push_back(0);
            const double doppler = 1e-4 * std::pow(2.13, speed);
            candidates.push_back({fading_dynamics(ar_from_doppler(doppler)), log_prior});
        }
        candidates.push_back({fading_dynamics(walk), log_prior});
    }
    return candidates;
}

}  // namespace gr::pfeq
