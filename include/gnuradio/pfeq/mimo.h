// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include <optional>

// Several transmitters that send at once, to several receivers:
//
//     y_r[k] = sum_t sum_i h_itr[k] s_t[k - i] + noise.
//
// A row is one symbol period. Its samples are in order of time, each receiver's in turn. Taps are
// in the order (i, t, sample of the row), with the last changing fastest.

namespace gr::pfeq {

constexpr int kMaxTransmitters = 4;
constexpr int kMaxReceivers = 8;
constexpr int kMaxMimoLag = kMaxLag / kMaxTransmitters;
constexpr int kMaxSmoothingLag = 3;
/// DelayedSampling scores points^(transmitters * (lag + 1)) futures for each particle.
constexpr int kMaxFutures = 4096;

/// The channel's statistics, as in ChannelModel. What is left empty is learned from the known
/// symbols, and then from the decisions.
struct MimoStatistics {
    /// The mean of |h|^2 at each delay, from one transmitter to one receiver.
    std::vector<double> tap_powers;
    std::vector<double> ar;
    std::optional<double> noise_variance;
    /// The variance that drives each tap. `ar` and `tap_powers` together imply it.
    std::optional<double> drive_variance;
};

struct MimoConfig {
    Modulation alphabet;
    int transmitters = 2;
    /// The samples in a row: the receivers, times the samples a symbol.
    int samples_per_row = 2;
    /// The channel's length in symbols. Times `transmitters`, it is at most kMaxTaps.
    int taps = 2;
    MimoStatistics statistics;
    /// If not empty, the true taps, which need statistics.noise_variance. Input::taps overrides
    /// them.
    std::vector<Complex> channel;
    int particles = 16;
    /// How many later rows each decision waits for.
    int lag = 8;
    std::string simd;
};

/// Chooses one transmitter's symbol at a time, and keeps the most probable hypotheses.
struct MimoSurvivors {
    /// Particles that agree on this many rows become one; 0 never merges.
    int merge_depth = 4;
};

/// The Viterbi algorithm, with `particles` states, on a channel that is known.
struct MimoViterbi {};

/// A Kalman filter in each particle, which draws a row given the next `lag` rows' samples too.
struct DelayedSampling {
    /// Its resampling, threshold and seed apply.
    SamplingSearch search;
    /// False counts the samples that look ahead again at each step, as the paper's equation does.
    bool exact_weights = true;
};

/// Each particle draws its channel around an LMS or RLS estimate, and then its symbols around the
/// output of a linear MMSE detector. The fading is of the first order.
struct AdaptiveSampling {
    enum class Estimator { lms, rls };

    /// Its resampling, threshold and seed apply.
    SamplingSearch search;
    Estimator estimator = Estimator::rls;
    /// LMS's step size, or 1 minus RLS's forgetting factor.
    double step = 0.01;
    /// The variance of a drawn tap about its estimate, over the variance that drives the tap.
    double channel_spread = 0.01;
    /// The variance that turns the detector's output into probabilities.
    double data_variance = 0.6;
    /// The forgetting factor of the samples' autocorrelation.
    double correlation_forgetting = 0.99;
};

using MimoMethod = std::variant<MimoSurvivors, MimoViterbi, DelayedSampling, AdaptiveSampling>;

/// An Equalizer whose Input::count and StreamShape count rows. Input::known, Results::symbols and
/// Results::llr hold each transmitter's entries in turn for each row.
///
/// Unless the channel is known, the transmitters can be told apart only by known symbols. If the
/// first of a run of known rows show that the channel has been lost, it is learned anew from the
/// rest.
class MimoEqualizer : public Equalizer {
public:
    virtual int transmitters() const = 0;

    /// Removes the oldest `rows` complete rows from `results`.
    void drop(Results& results, size_t rows) const;
};

/// Throws std::invalid_argument, naming the field at fault or the limit that the shape exceeds.
std::shared_ptr<MimoEqualizer> make_equalizer(const MimoConfig& config, const MimoMethod& method);

/// Diversity reception: `single` takes each receiver's samples as more samples of the symbol.
std::shared_ptr<MimoEqualizer> as_one_transmitter(std::shared_ptr<Equalizer> single);

}  // namespace gr::pfeq
