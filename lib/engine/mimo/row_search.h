// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/mimo.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/taps.h"
#include "model/fading_dynamics.h"
#include "model/prior.h"

// Here samples are scaled to a power near 1, alphabets are not differential, and configurations
// have been checked.

namespace gr::pfeq {

/// One symbol period's input.
struct Row {
    std::array<Complex, kMaxSamplesPerSymbol> samples;
    std::array<Prior, kMaxTransmitters> priors;
    /// The samples were unusable, and have been replaced by zeros.
    bool erased;

    bool all_known(int transmitters) const {
        return std::none_of(priors.begin(), priors.begin() + transmitters,
                            [](const Prior& prior) { return prior.known == kUnknown; });
    }

    /// The mean of the first `count` samples' powers.
    double power(int count) const { return energy_of(samples.data(), count) / count; }

    /// Their log-density, to a receiver that knows nothing of the channel.
    float blind_density(int count) const {
        const double mean = power(count), variance = std::max(mean, 1.0);
        return static_cast<float>(-count * (std::log(M_PI * variance) + mean / variance));
    }
};

/// The statistics in force. Every pair of a transmitter and a receiver has the same.
struct LinkModel {
    /// By delay.
    std::array<double, kMaxTaps> tap_powers{}, drives{};
    /// Its drive_variance gives way to `drives`.
    FadingDynamics dynamics;
    double noise_variance = 0;
};

/// A way to decide rows.
class RowSearch {
public:
    virtual ~RowSearch() = default;

    /// How many later rows step() wants to see.
    virtual int look_ahead() const { return 0; }
    /// The most rows that may have been stepped and not yet decided.
    virtual int max_delay() const { return 0; }
    /// Whether the evidence that step() reports is the density of rows[0] alone.
    virtual bool reports_row_evidence() const { return false; }

    /// Begins a stream.
    virtual void start(const LinkModel& model) = 0;
    virtual void set_model(const LinkModel& model) = 0;
    /// For a search that is told its channel.
    virtual void set_taps(const Complex* /*taps*/) {}
    /// Takes rows[0], of `count` that can be seen. Appends decisions, a transmitter at a time, and
    /// one row's diagnostics.
    virtual void step(const Row* rows, int count, Results& results) = 0;
    /// Appends the decisions that are still open.
    virtual void flush(Results& /*results*/) {}
};

/// `order` is that of every LinkModel to come.
std::unique_ptr<RowSearch> make_row_search(const MimoConfig&, int order, const MimoSurvivors&);
std::unique_ptr<RowSearch> make_row_search(const MimoConfig&, int order, const MimoViterbi&);
std::unique_ptr<RowSearch> make_row_search(const MimoConfig&, int order, const DelayedSampling&);
std::unique_ptr<RowSearch> make_row_search(const MimoConfig&, int order, const AdaptiveSampling&);

/// Fills in the statistics that were not given, from rows whose symbols are known or decided.
class ModelLearner {
public:
    virtual ~ModelLearner() = default;

    /// The order of every model that it gives.
    virtual int order() const = 0;
    virtual const LinkModel& model() const = 0;
    /// Begins a stream, whose samples are multiplied by `scale`, with `count` known rows.
    virtual void start(double scale, const Row* rows, int count) = 0;
    /// Takes the next row, and returns whether model() has changed.
    virtual bool learn(const Row& row) = 0;
};

/// With `first_order`, fading that is not given is taken for a random walk.
std::unique_ptr<ModelLearner> make_model_learner(const MimoConfig& config, bool first_order);

}  // namespace gr::pfeq
