// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

#include "tuning/run.h"

namespace gr::pfeq {

/// The Doppler shifts that are compared: a ladder from 1e-4 to 0.055 cycles a symbol.
constexpr int kDopplerRungs = 22;
using DopplerScores = std::array<double, kDopplerRungs>;
double best_doppler(const DopplerScores& scores);

/// What a stretch of a run's own decisions says about the channel.
struct Measurement {
    /// The run's hypothesis, corrected, with the same taps.
    Hypothesis hypothesis;
    /// Each rung's log-likelihood, less the best one's.
    DopplerScores doppler_scores;
    /// The least evidence to expect of a symbol while the channel stays like this.
    double least_evidence;
    /// The powers of paths found outside the taps, nearest first; 0 where there is none.
    std::vector<double> earlier, later;
};

/// Measures the last `length` decided symbols of `run`. More `rounds` converge from further away.
/// Empty if too few of them are usable.
std::optional<Measurement> measure(const SelfTuningConfig& config, const Run& run, int length,
                                   int rounds);

/// How badly a search lacks particles for symbols that it has hardly seen, from 0 to 1.
double scarcity(const FilterConfig& filter);

/// A tap below this is not worth tracking at the start or at the end of a channel.
double faint_first_tap(const SelfTuningConfig& config, const Hypothesis& hypothesis);
double faint_last_tap(const Hypothesis& hypothesis);

/// `hypothesis` without its first `front` and last `back` taps.
Hypothesis trimmed(Hypothesis hypothesis, int front, int back);
/// `hypothesis` with the paths that were found outside it, as far as `max_taps` allows.
Hypothesis widened(Hypothesis hypothesis, const Measurement& found, int max_taps);

}  // namespace gr::pfeq
