// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/bootstrap.h>

#include "engine/searches/bootstrap_parts.h"
#include "engine/searches/point_proposal-inl.h"
#include "engine/searches/tracked_search.h"
#include "engine/soft/path_history-inl.h"
#include "model/prior-inl.h"
#include "model/turn.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

class Bootstrap final : public TrackedSearch {
public:
    Bootstrap(const FilterConfig& config, const BootstrapConfig& options, NoiseRefinement noise,
              std::unique_ptr<Tracker> tracker)
        : TrackedSearch(config, std::move(tracker), config.lag),
          options_(options),

          noise_(noise),
          weights_(config.particles, {Proposal::prior, options.resampling, 1, false, options.seed}),
          proposal_(alphabet_, config.particles),
          history_(alphabet_, config.particles, config.lag),
          rejection_(config.particles, alphabet_.size(), weights_.width()),
          vote_(config.particles),
          log_likelihoods_(alphabet_.size() * weights_.width()),
          deciding_(weights_.width()),
          parents_(weights_.width()),
          points_(weights_.width()),
          states_(weights_.width()) {}

private:
    void restart() override {
        weights_.restart();
        history_.reset();
        noise_.reset();
        std::fill(points_.begin(), points_.end(), 0);

        counter_ = 0;
    }

    void flush(Results& results) override { history_.decide_all(deciding_weights(), results); }

    void step(const Observation& observation, const Prior& prior, Results& results) override {
        const int known = prior.known;
        tracker_->score(observation, log_likelihoods_.data());
        const bool refining = options_.refine_noise && !observation.erased;
        if (refining) apply_refined_noise();
        const bool weighing = needs_weighing(alphabet_, prior);
        if (weighing) {
            unweighed_ = log_likelihoods_;
            weigh_children(alphabet_, prior, usable_samples(observation), points_.data(),
                           weights_.width(), log_likelihoods_.data());
        }
        const bool rejecting = options_.proposal == BootstrapProposal::rejection;
        const auto summary = rejecting ? accept_or_reject(known) : weigh_and_resample(known);

        tracker_->advance(observation, parents_.data(), points_.data());
        history_.extend(parents_.data(), points_.data());
        if (refining || options_.most_frequent_state) choose_most_frequent_state();
        if (refining) {
            const Aligned<float>& scores = weighing ? unweighed_ : log_likelihoods_;
            noise_.learn(scores[points_[chosen_] * weights_.width() + parents_[chosen_]]);
        }
        if (results.diagnostics) {
            report(weights_.data(), summary.effective_size, summary.evidence, results);
        }
        history_.decide_due(deciding_weights(), results);
    }

    void apply_refined_noise() {
        const Floats factor = splat(noise_.factor()), offset = splat(noise_.offset());
        for (size_t i = 0; i < log_likelihoods_.size(); i += kLanes) {
            store(add_product(offset, load(&log_likelihoods_[i]), factor), &log_likelihoods_[i]);
        }
    }

    ParticleWeights::Summary weigh_and_resample(int known) {
        if (options_.proposal == BootstrapProposal::counting && known == kUnknown) {
            draw_by_counting();
        } else {
            proposal_.allow(known, false);
            proposal_.draw_from_prior(log_likelihoods_.data(), weights_, points_.data());
        }
        const ParticleWeights::Summary summary = weights_.normalise();

        std::copy_n(weights_.resample(), weights_.width(), parents_.data());
        weights_.follow_parents(points_);
        return summary;
    }

    /// Resampling leaves a particle's copies side by side, so they try different symbols.
    void draw_by_counting() {
        const int size = alphabet_.size(), width = weights_.width();
        for (int n = 0, point = counter_; n < width; ++n) {
            points_[n] = point;
            point = point + 1 == size ? 0 : point + 1;
        }
        counter_ = (counter_ + weights_.particles()) % size;
        for (int n = 0; n < width; n += kLanes) {
            weights_.multiply(n, of_points(&log_likelihoods_[n], width, size, load(&points_[n])));
        }
    }

    ParticleWeights::Summary accept_or_reject(int known) {
        const float evidence = rejection_.draw(log_likelihoods_.data(), known, weights_.random(),
                                               parents_.data(), points_.data());
        return {true, evidence, static_cast<float>(weights_.particles())};
    }

    /// A state's number has a digit for each symbol. The base is odd, so that where the number
    /// overflows, it still depends on all of them.
    void choose_most_frequent_state() {
        const Ints base = splat(alphabet_.size() | 1);
        for (int n = 0; n < weights_.width(); n += kLanes) {
            Ints state = splat(0);
            for (int age = 0; age <= options_.lag; ++age) {
                state = hn::Add(hn::Mul(state, base), history_.points(n / kLanes, age));
            }
            store(state, &states_[n]);
        }
        deciding_[chosen_] = 0;
        chosen_ = vote_.most_frequent(states_.data());
        deciding_[chosen_] = 1;
    }

    const float* deciding_weights() const {
        return options_.most_frequent_state ? deciding_.data() : weights_.data();
    }

    const BootstrapConfig options_;

    NoiseRefinement noise_;
    ParticleWeights weights_;
    PointProposal proposal_;
    PathHistory history_;
    RejectionSampler rejection_;
    Vote vote_;
    /// `deciding_` is 1 for the particle `chosen_`, and 0 for the others.
    Aligned<float> log_likelihoods_, unweighed_, deciding_;
    Aligned<int32_t> parents_, points_, states_;
    int chosen_ = 0, counter_ = 0;
};

}  // namespace

Equalizer* new_bootstrap(const FilterConfig& config, const BootstrapConfig& options,
                         NoiseRefinement noise, std::unique_ptr<Tracker> tracker) {
    return new Bootstrap(config, options, noise, std::move(tracker));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {
PFEQ_EXPORT(new_bootstrap)

std::shared_ptr<Equalizer> make_equalizer(const BootstrapConfig& options, const KnownTaps& given) {
    KnownTaps channel = given;
    turn_back(channel.taps, options.alphabet.turn(), options.samples_per_symbol);
    const FilterConfig config = resolved({options.alphabet, channel, options.samples_per_symbol,
                                          options.particles, options.lag, options.simd});
    std::unique_ptr<Tracker> tracker = make_tracker(config, channel);
    NoiseRefinement noise(config.samples_per_symbol, channel.noise_variance);
    if (options.prefilter) {
        tracker = make_tracker(
            config, PrefilteredTaps{channel, *options.prefilter, options.prefilter_length});
        // It scores one sample a symbol, in units of the noise.
        noise = NoiseRefinement(1, 1);
    }
    std::shared_ptr<Equalizer> search(
        PFEQ_DISPATCH(config.simd, new_bootstrap)(config, options, noise, std::move(tracker)));
    return with_turn(std::move(search), options.alphabet, options.samples_per_symbol);
}

}  // namespace gr::pfeq
#endif
