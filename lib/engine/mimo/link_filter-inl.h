// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/mimo/row_search.h"
#include "engine/trackers/model_lanes-inl.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// How well a row's symbols explain its samples.
struct Fit {
    /// The sum of the squared errors, and the variance that each error should have.
    Floats squares, variance;

    HWY_INLINE Floats log_density(int samples) const {
        return hn::NegMulSub(splat(static_cast<float>(samples)),
                             fast_log(variance * splat(3.14159265f)), squares / variance);
    }
};

/// What a vector of particles believes about every link from a transmitter to a receiver.
///
/// It works on a state that it does not own. That ends with the regressors: the symbols inside the
/// channel, with transmitter t's of i rows ago at i * transmitters + t. The caller writes the
/// newest. All receivers see the same regressors, and so share one covariance.
class LinkFilter {
public:
    virtual ~LinkFilter() = default;

    const int transmitters, delays, samples;
    /// The number of regressors.
    const int size = transmitters * delays;

    int rows() const { return belief_rows_ + 2 * size; }
    Complexes* regressors(Floats* state) const {
        return reinterpret_cast<Complexes*>(state + belief_rows_);
    }
    const Complexes* regressors(const Floats* state) const {
        return reinterpret_cast<const Complexes*>(state + belief_rows_);
    }
    /// The predicted tap from regressor j to sample p.
    HWY_INLINE Complexes mean(const Floats* state, int p, int j) const {
        return get<Complexes>(shared_means_ ? shared_means_ : state, order_ * (p * size + j));
    }

    /// Returns `state` to the prior.
    virtual void start(Floats* state, const ModelLanes& /*models*/) const {
        std::fill_n(state, rows(), zeros());
    }
    /// What doubt about the taps adds to the variance of each sample.
    virtual Floats spread(const Floats* /*state*/) const { return zeros(); }
    virtual Floats tap_variance(const Floats* /*state*/, int /*j*/) const { return zeros(); }
    /// For a filter that is told its channel.
    virtual void set_taps(const Complex* /*taps*/) {}

    /// Observes a row under the regressors, and moves on to the next.
    void advance(Floats* state, const Row& row, Floats noise, const ModelLanes& models) const {
        update(state, row, row.erased ? splat(kErasedNoise) : noise, models);
        Complexes* x = regressors(state);
        for (int j = size - 1; j >= transmitters; --j) x[j] = x[j - transmitters];
    }

    /// Writes what the earlier rows' symbols leave of the samples.
    HWY_INLINE void cancel_echoes(const Floats* state, const Row& row, Complexes* rest) const {
        const Complexes* x = regressors(state);
        for (int p = 0; p < samples; ++p) {
            Complexes left = splat(row.samples[p]);
            for (int j = transmitters; j < size; ++j) {
                left = sub_product(left, mean(state, p, j), x[j]);
            }
            rest[p] = left;
        }
    }

    /// `rest` is from cancel_echoes().
    HWY_INLINE Fit fit(const Floats* state, const Complexes* rest, Floats noise) const {
        const Complexes* x = regressors(state);
        Floats squares = zeros();
        for (int p = 0; p < samples; ++p) {
            Complexes error = rest[p];
            for (int t = 0; t < transmitters; ++t) {
                error = sub_product(error, mean(state, p, t), x[t]);
            }
            squares = squares + norm(error);
        }
        return {squares, hn::Max(spread(state), zeros()) + noise};
    }

    /// The noise after `seen` rows: the symbols from before the stream are unknown, and add to it.
    HWY_INLINE Floats noise(const ModelLanes& models, int seen) const {
        Floats sum = models.noise;
        for (int j = (seen + 1) * transmitters; j < size; ++j) sum = sum + models.tap_powers[j];
        return sum;
    }

    /// Sets lane `first` and those after it. Each regressor counts as a tap.
    void set_lanes(ModelLanes& models, const LinkModel& model, int first = 0) const {
        models.set_from_lane(first, model.dynamics, model.noise_variance);
        for (int j = 0; j < size; ++j) {
            models.set_tap_from_lane(first, j, model.tap_powers[j / transmitters],
                                     model.drives[j / transmitters]);
        }
    }
    /// The taps at the last row observed, averaged under `weights`.
    void estimate(const ParticleRows& states, const float* weights, Complex* taps) const;

protected:
    LinkFilter(const MimoConfig& config, int order, int belief_rows)
        : transmitters(config.transmitters),
          delays(config.taps),
          samples(config.samples_per_row),
          order_(order),
          belief_rows_(belief_rows) {}

    virtual void update(Floats* state, const Row& row, Floats noise,
                        const ModelLanes& models) const = 0;

    const Floats* shared_means_ = nullptr;

private:
    const int order_, belief_rows_;
};

std::unique_ptr<LinkFilter> make_known_filter(const MimoConfig& config);
std::unique_ptr<LinkFilter> make_kalman_filter(const MimoConfig& config, int order);
/// These two take no notice of the models.
std::unique_ptr<LinkFilter> make_lms_filter(const MimoConfig& config, double step);
std::unique_ptr<LinkFilter> make_rls_filter(const MimoConfig& config, double forgetting);

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
