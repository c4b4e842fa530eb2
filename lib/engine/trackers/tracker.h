// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/trellis.h>

#include <algorithm>
#include <memory>

#include "base/require.h"

namespace gr::pfeq {

/// One symbol's worth of input.
struct Observation {
    const Complex* samples;
    /// The true taps, if the caller has them for each symbol.
    const Complex* taps;
    /// The samples were unusable, and have been replaced by zeros.
    bool erased;
};

/// What every particle believes about the channel, with the symbols that are still inside it.
///
/// Arrays over particles are aligned and have `width` entries: the number of particles rounded up
/// to whole vectors. The spare lanes are computed like the rest, and the search ignores them.
class Tracker {
public:
    virtual ~Tracker() = default;

    virtual int channel_size() const = 0;
    /// If so, the samples cannot tell the symbols from a rotation of them.
    virtual bool learns_channel() const { return true; }
    /// Beyond this power a sample is taken for a fault and erased.
    virtual float largest_sample_power() const = 0;

    /// Forgets the stream.
    virtual void reset() = 0;
    /// Writes log p(samples | particle n, then point c) to log_likelihoods[c * width + n].
    virtual void score(const Observation& observation, float* log_likelihoods) = 0;
    /// Makes particle n the child of parents[n] that sent points[n]. With null `parents`, each
    /// particle is its own.
    virtual void advance(const Observation& observation, const int32_t* parents,
                         const int32_t* points) = 0;
    /// From now on, point `index` is `symbol`: a known symbol that is no point has such a stand-in.
    virtual void set_point(int index, Complex symbol) = 0;

    /// The taps at the latest symbol, averaged under `weights`, which sum to 1.
    virtual void estimate_channel(const float* weights, Complex* taps) const = 0;

    /// As in Equalizer.
    virtual void set_model(const ChannelModel&) { require(false, kNoModelToSet); }
    virtual void set_taps(const std::vector<Complex>&) { require(false, kNoTapsToSet); }
};

/// In each of these, config.simd is a result of choose_simd_target().
std::unique_ptr<Tracker> make_tracker(const FilterConfig& config, const KalmanTracking& kalman);
std::unique_ptr<Tracker> make_tracker(const FilterConfig& config, const KnownTaps& known);
std::unique_ptr<Tracker> make_tracker(const FilterConfig& config, const LmsTracking& lms);

/// Noise is taken to be at least this share of the signal: single precision resolves no less.
constexpr double kNoiseFloor = 1e-6;
/// Tracker::largest_sample_power() over the expected power of a sample.
constexpr double kLargestSampleRatio = 1e8;

inline float largest_power_for(double expected) {
    return static_cast<float>(std::min(kLargestSampleRatio * expected, 1e38));
}

}  // namespace gr::pfeq
