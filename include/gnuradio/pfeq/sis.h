// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>
#include <gnuradio/pfeq/prefilter.h>

#include <optional>

// The sequential importance sampling (SIS) equalizers of Ho (2006). They share one sampler, and
// differ in how a particle scores its next symbol.

namespace gr::pfeq {

/// Delayed sampling scores at most this many sequences for each particle and symbol.
constexpr int kMaxLookaheadSequences = 4096;
/// The most coefficients, forward and feedback together, of an adaptive DFE.
constexpr int kMaxDfeCoefficients = 64;
constexpr int kMaxUpdatePeriod = 64;

/// Each particle estimates the taps by recursive least squares on its own symbols.
struct RlsTracking {
    /// The expected |h_i|^2, one for each tap. They set how far the first estimates may move.
    std::vector<double> tap_powers = {1.0};
    double noise_variance = 0.01;
    /// From 0.9 to 1. The estimate remembers about 1 / (1 - forgetting) symbols.
    double forgetting = 0.995;
};

/// Draws each symbol after seeing the samples of `delay` more.
struct Lookahead {
    std::variant<KnownTaps, RlsTracking> tracking;
    int delay = 2;
    /// False weighs as the thesis's equation 2-22 does, which counts each sample delay + 1 times.
    bool exact_weights = true;
};

/// Known taps behind their minimum-phase prefilter.
struct PrefilteredTaps {
    KnownTaps known;
    PrefilterCriterion criterion = PrefilterCriterion::mmse;
    /// In symbols.
    int length = 32;
};

enum class Adaptation { lms, rls };

/// Forward and feedback filters that adapt to the particles' symbols, at any input level.
/// Results::channel is the response behind the forward filter: 1, then the feedback taps.
struct AdaptiveDfe {
    /// The channel's length in symbols. The feedback filter has one tap fewer.
    int taps = 4;
    /// The forward filter spans this many symbols, of which `delay` follow the one being drawn.
    int forward_taps = 12;
    int delay = 8;
    Adaptation adaptation = Adaptation::rls;
    /// For RLS, from 0.9 to 1.
    double forgetting = 0.995;
    /// For LMS, normalised by the power in the filters: above 0 and at most 1.
    double step = 0.1;
    /// Unset, each particle has filters of its own. Set, all share one pair, which learns from the
    /// heaviest particle's latest symbols once in this many symbols.
    std::optional<int> update_period;
    /// The shared filters leave out this many of those symbols, which may yet change. The thesis
    /// has 0.
    int update_lag = 8;
    /// Pushes the feedback filter away from making correlated decisions. The thesis does not.
    bool decorrelate = true;
    /// Adds the log of the forward output's power to a particle's score. The thesis does not.
    bool reward_output = true;
    /// Starts a filter anew once that power has collapsed. The thesis does not.
    bool restart = true;
};

using SisTracking = std::variant<KnownTaps, RlsTracking, Lookahead, PrefilteredTaps, AdaptiveDfe>;

struct SisConfig {
    Modulation alphabet;
    SisTracking tracking;
    SamplingSearch search;
    /// Unset is the Log form, which is exact. Set is the Max-Log form; the thesis takes 0.75.
    std::optional<double> max_log_gamma;
    /// These four are as in FilterConfig.
    int samples_per_symbol = 1;
    int particles = 100;
    int lag = 32;
    std::string simd;
};

/// Throws std::invalid_argument, naming the field at fault.
std::shared_ptr<Equalizer> make_equalizer(const SisConfig& config);

}  // namespace gr::pfeq
