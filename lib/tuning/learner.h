// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/measurement.h"

namespace gr::pfeq {

/// Averages measurements of one channel. Each is short, and sees only a few of its fades.
class Learner {
public:
    /// The hypothesis that `current` and a measurement of it, `elapsed` symbols after the last,
    /// make together. It has the same taps.
    Hypothesis update(const SelfTuningConfig& config, const Hypothesis& current,
                      const Measurement& found, Position elapsed);

    /// `hypothesis` without the taps at its ends that have been faint for longer than a fade.
    Hypothesis without_idle_taps(const Hypothesis& hypothesis) const;

    /// Carries on with taps that start `shift` later.
    void reshape(int shift, int taps);

private:
    DopplerScores doppler_scores_{};
    /// For how many symbols each tap has been faint.
    std::vector<Position> faint_for_;
    Position age_ = 0;
};

}  // namespace gr::pfeq
