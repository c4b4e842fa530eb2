// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>
#include <gnuradio/pfeq/prefilter.h>

#include <optional>

// The bootstrap filter of Korah, Cances, Ferré and Meghdadi, and the Kalman equalizer that they
// compare it with. Every function throws std::invalid_argument, naming the field at fault.

namespace gr::pfeq {

/// How each particle gets its next symbol.
enum class BootstrapProposal {
    /// At random.
    prior,
    /// From a counter that runs through the alphabet, particle after particle.
    counting,
    /// At random, again and again until the likelihood accepts it. That replaces the resampling.
    rejection,
};

struct BootstrapConfig {
    Modulation alphabet;
    BootstrapProposal proposal = BootstrapProposal::prior;
    Resampling resampling = Resampling::systematic;
    /// True decides from the most frequent run of lag + 1 symbols, and gives hard bits. False gives
    /// each symbol's posterior.
    bool most_frequent_state = true;
    /// Unset leaves the channel as it is.
    std::optional<PrefilterCriterion> prefilter = PrefilterCriterion::mmse;
    /// In symbols.
    int prefilter_length = 32;
    /// Corrects the noise variance by what the decisions leave unexplained.
    bool refine_noise = true;
    uint64_t seed = 0;
    /// These four are as in FilterConfig.
    int samples_per_symbol = 1;
    int particles = 50;
    int lag = 4;
    std::string simd;
};

/// How a fixed channel is estimated from a run of known symbols.
struct Training {
    /// The channel's length in symbols. The run must be twice as long.
    int taps = 5;
    /// Otherwise LMS, which goes over the run `passes` times.
    bool least_squares = false;
    /// Below 2 / taps.
    double step = 0.04;
    int passes = 8;
};

/// The most symbols that are held back until the training has ended.
constexpr int kMaxTrainingWait = 1024;

/// `samples` has `samples_per_symbol` for each of `symbols`. Those that are not finite are left
/// out; with too few left, there is no estimate.
std::optional<KnownTaps> estimate_channel(const Complex* samples,
                                          const std::vector<Complex>& symbols,
                                          int samples_per_symbol, const Training& training);

std::shared_ptr<Equalizer> make_equalizer(const BootstrapConfig& config, const KnownTaps& channel);
/// Estimates the channel from the first run of known symbols in each stream, and equalizes the
/// symbols before it too. Without such a run, the symbols and soft bits are zeros.
std::shared_ptr<Equalizer> make_equalizer(const BootstrapConfig& config, const Training& training);

/// A Kalman filter whose state is the latest symbols, taken for Gaussian: the best linear estimate
/// of each after `lag` more. The decisions are hard.
std::shared_ptr<Equalizer> make_kalman_equalizer(const Modulation& alphabet,
                                                 const KnownTaps& channel, int samples_per_symbol,
                                                 int lag);

}  // namespace gr::pfeq
