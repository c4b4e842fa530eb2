// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/sampling_search.cc"
#include <hwy/foreach_target.h>

#include "engine/path_history-inl.h"
#include "engine/point_proposal-inl.h"
#include "engine/require.h"
#include "engine/tracked_search.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

class Sampler final : public TrackedSearch {
public:
    Sampler(const FilterConfig& config, const SamplingSearch& search,
            std::unique_ptr<Tracker> tracker)
        : TrackedSearch(config, std::move(tracker), config.lag),
          search_(search),
          weights_(config.particles, search.resampling, search.seed),
          proposal_(alphabet_, config.particles),
          history_(alphabet_, config.particles, config.lag),
          log_likelihoods_(alphabet_.size() * weights_.width()),
          points_(weights_.width()) {}

private:
    void restart() override {
        weights_.restart();
        history_.reset();
        fresh_ = true;
    }

    void flush(Results& results) override { history_.decide_all(weights_.data(), results); }

    void step(const Observation& observation, int known, Results& results) override {
        // A blind start from one rotation, or the rotated copies would cancel in every mean.
        proposal_.allow(known, fresh_ && learns_channel_);
        fresh_ = false;
        tracker_->score(observation, log_likelihoods_.data());
        const bool optimal = search_.proposal == Proposal::optimal;
        if (optimal) {
            proposal_.weigh(log_likelihoods_.data(), weights_);
        } else {
            proposal_.draw_from_prior(log_likelihoods_.data(), weights_, points_.data());
        }
        const bool draw_late = optimal && search_.resample_first;
        if (optimal && !draw_late) proposal_.draw(weights_, points_.data());

        const auto [healthy, evidence, effective_size] = weights_.normalise();
        const int32_t* parents = nullptr;
        if (healthy && effective_size <= search_.resample_threshold * weights_.particles()) {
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
            weights_.equalise();
            fresh_ = true;
        }
        history_.extend(parents, points_.data());
        if (results.diagnostics) report(weights_.data(), effective_size, evidence, results);
        history_.decide_due(weights_.data(), results);
    }

    const SamplingSearch search_;
    const bool learns_channel_ = tracker_->learns_channel();
    ParticleWeights weights_;
    PointProposal proposal_;
    PathHistory history_;
    Aligned<float> log_likelihoods_;
    Aligned<int32_t> points_;
    bool fresh_ = true;
};

}  // namespace

Equalizer* new_sampler(const FilterConfig& config, const SamplingSearch& search,
                       std::unique_ptr<Tracker> tracker) {
    return new Sampler(config, search, std::move(tracker));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {

std::shared_ptr<Equalizer> make_search(const FilterConfig& config, const SamplingSearch& search,
                                       std::unique_ptr<Tracker> tracker) {
    require(search.resample_threshold >= 0 && search.resample_threshold <= 1,
            "resample_threshold must be from 0 to 1");
    return std::shared_ptr<Equalizer>(
        PFEQ_DISPATCH(config.simd, new_sampler)(config, search, std::move(tracker)));
}

}  // namespace gr::pfeq
#endif
