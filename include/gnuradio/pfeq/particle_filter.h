// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include <memory>
#include <string>
#include <variant>

// An equalizer is a tracker, which says what each hypothesis believes about the channel, and a
// search, which says which hypotheses live on.

namespace gr::pfeq {

/// A Kalman filter in each particle.
struct KalmanTracking {
    ChannelModel model;
    /// False: each sample of a symbol has taps of its own, as real pulses need. True: one set of
    /// taps fades from sample to sample, as in Ghirmai, Kotecha and Djuric (2004).
    bool shared_taps = false;
};

/// The taps are known, in the order of StreamShape::channel_size. Input::taps overrides them.
struct KnownTaps {
    std::vector<Complex> taps;
    double noise_variance = 0.01;
};

using Tracking = std::variant<KalmanTracking, KnownTaps>;

struct FilterConfig {
    Modulation alphabet;
    Tracking tracking;
    int samples_per_symbol = 1;
    int particles = 16;
    /// How many later symbols each decision waits for, at least.
    int lag = 32;
    /// One of simd_targets(), or empty for the fastest.
    std::string simd;
};

/// Extends every particle by every symbol and keeps the most probable.
struct SurvivorSearch {
    /// Particles that agree on this many recent symbols become one; 0 never merges.
    int merge_depth = 12;
    /// Whether particles that differ by a rotation of the alphabet agree. Turn it off when known
    /// symbols that come later will tell them apart.
    bool merge_rotations = true;
};

enum class Proposal { prior, optimal };
enum class Resampling { systematic, multinomial, stratified, residual };

/// Draws one symbol for each particle, and resamples when the weights grow uneven.
struct SamplingSearch {
    Proposal proposal = Proposal::optimal;
    Resampling resampling = Resampling::systematic;
    /// Resample when the effective size falls to this share of the particles.
    double resample_threshold = 0.5;
    /// The optimal proposal's weights do not depend on the draw, so resampling can come first and
    /// give each copy a draw of its own. False is the papers' order.
    bool resample_first = true;
    uint64_t seed = 0;
    /// Decides from the one sequence whose particles weigh the most, as Ghirmai, Kotecha and Djuric
    /// do in their equation 27, and gives hard bits. Only for one transmitter, and not for
    /// HybridRls.
    bool map_sequence = false;
};

/// Both throw std::invalid_argument, naming the field at fault.
std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config, const SurvivorSearch& search);
std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config, const SamplingSearch& search);

}  // namespace gr::pfeq
