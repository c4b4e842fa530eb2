// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

// The classical baselines: the Viterbi algorithm, told the channel or tracking it in each survivor.

namespace gr::pfeq {

/// An LMS estimate of the taps in each hypothesis: h += step * error * conj(symbols).
struct LmsTracking {
    /// Where the estimate starts, in the order of StreamShape::channel_size; zeros will do. With
    /// `shared_taps` there is one for each symbol of the channel's length.
    std::vector<Complex> taps;
    /// Stable below 2 / the channel's length in symbols.
    double step = 0.25;
    /// Scales the likelihoods, which a trellis's decisions do not depend on.
    double noise_variance = 1.0;
    /// False: each sample of a symbol has taps of its own. True: one set is updated after every
    /// sample, inside each branch too, which is per-branch processing.
    bool shared_taps = false;
};

struct TrellisConfig {
    Modulation alphabet;
    std::variant<KnownTaps, LmsTracking> tracking;
    int samples_per_symbol = 1;
    /// The full trellis has points^(taps - 1). With fewer, a state holds the newest symbols, the
    /// last of them perhaps only by its subset, and each survivor feeds back the rest: the
    /// reduced-state search of Eyuboglu and Qureshi. One state is a decision-feedback equalizer.
    int states = 1;
    /// How many later symbols each decision waits for.
    int lag = 32;
    /// One of simd_targets(), or empty for the fastest.
    std::string simd;
};

/// The decisions are hard: symbols are points, and soft bits are at their limit.
/// Throws std::invalid_argument, naming the field at fault.
std::shared_ptr<Equalizer> make_equalizer(const TrellisConfig& config);

}  // namespace gr::pfeq
