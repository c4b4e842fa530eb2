// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/require.h"
#include "engine/searches/map_sequence.h"
#include "engine/searches/point_proposal-inl.h"
#include "engine/searches/tracked_search.h"
#include "engine/soft/path_history-inl.h"
#include "model/prior-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

class Sampler final : public TrackedSearch {
public:
    Sampler(const FilterConfig& config, const SamplingSearch& search,
            std::optional<double> max_log_gamma, std::unique_ptr<Tracker> tracker)
        : TrackedSearch(config, std::move(tracker), config.lag),
          search_(search),
          max_log_gamma_(max_log_gamma),

          weights_(config.particles, search),
          proposal_(alphabet_, config.particles),
          history_(alphabet_, config.particles, config.lag),
          log_likelihoods_(alphabet_.size() * weights_.width()),
          points_(weights_.width()) {
        if (search.map_sequence)
            sequence_.emplace(config.particles, alphabet_.size(), weights_.width());
    }

private:
    void restart() override {
        weights_.restart();
        history_.reset();
        std::fill(points_.begin(), points_.end(), 0);
        if (sequence_) sequence_->reset();
        fresh_ = true;
    }

    void flush(Results& results) override { history_.decide_all(deciding_weights(), results); }

    void step(const Observation& observation, const Prior& prior, Results& results) override {
        // A blind start from one rotation, or the rotated copies would cancel in every mean.
        proposal_.allow(prior.known, fresh_ && may_rotate(prior));
        fresh_ = false;
        tracker_->score(observation, log_likelihoods_.data());
        if (needs_weighing(alphabet_, prior)) {
            weigh_children(alphabet_, prior, usable_samples(observation), points_.data(),
                           weights_.width(), log_likelihoods_.data());
        }
        const bool optimal = search_.proposal == Proposal::optimal;
        if (max_log_gamma_) {
            proposal_.weigh_max_log(log_likelihoods_.data(), *max_log_gamma_, weights_);
        } else if (optimal) {
            proposal_.weigh(log_likelihoods_.data(), weights_);
        } else {
            proposal_.draw_from_prior(log_likelihoods_.data(), weights_, points_.data());
        }
        const bool draw_late = optimal && search_.resample_first;
        if (optimal && !draw_late) proposal_.draw(weights_, points_.data());

        const auto [healthy, evidence, effective_size] = weights_.normalise();
        if (healthy && windowed_) windowed_->see_weights(weights_.data());
        const int32_t* parents = nullptr;
        if (healthy && weights_.too_uneven(effective_size)) {
            parents = weights_.resample();
            if (draw_late) {
                proposal_.inherit(parents);
            } else {
                weights_.follow_parents(points_);
            }
        }
        if (draw_late) proposal_.draw(weights_, points_.data());

        tracker_->advance(observation, parents, points_.data());
        if (!healthy) {
            // Nothing explains the samples, or the arithmetic has failed: learn the channel anew.
            tracker_->reset();

            fresh_ = true;
        }
        history_.extend(parents, points_.data());
        if (sequence_) sequence_->extend(parents, points_.data());
        if (results.diagnostics) report(weights_.data(), effective_size, evidence, results);
        history_.decide_due(deciding_weights(), results);
    }

    const float* deciding_weights() {
        return sequence_ ? sequence_->choose(weights_.data()) : weights_.data();
    }

    const SamplingSearch search_;
    const std::optional<float> max_log_gamma_;

    ParticleWeights weights_;
    PointProposal proposal_;
    PathHistory history_;
    Aligned<float> log_likelihoods_;
    Aligned<int32_t> points_;
    std::optional<MapSequence> sequence_;
    bool fresh_ = true;
};

}  // namespace

Equalizer* new_sampler(const FilterConfig& config, const SamplingSearch& search,
                       std::unique_ptr<Tracker> tracker, std::optional<double> max_log_gamma) {
    if (max_log_gamma) {
        require(*max_log_gamma >= 0.01 && *max_log_gamma <= 100, "gamma must be from 0.01 to 100");
        require(search.proposal == Proposal::optimal,
                "the Max-Log form needs the optimal proposal");
    }

    return new Sampler(config, search, max_log_gamma, std::move(tracker));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_sampler, make_search,
             (const FilterConfig& config, const SamplingSearch& search,
              std::unique_ptr<Tracker> tracker, std::optional<double> max_log_gamma),
             (config, search, std::move(tracker), max_log_gamma))
