// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/sampling_search.cc"
#include <hwy/foreach_target.h>

#include <cmath>

#include "engine/path_history-inl.h"
#include "engine/require.h"
#include "engine/resampling.h"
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
          particles_(config.particles),
          width_(groups_for(particles_) * kLanes),
          random_(search.seed),
          resampler_(search.resampling, particles_),
          history_(alphabet_, particles_, config.lag),
          proposal_(particles_, alphabet_.size()),
          log_likelihoods_(alphabet_.size() * width_),
          log_weights_(width_),
          weights_(width_),
          parents_(width_),
          points_(width_) {
        restart();
    }

private:
    void restart() override {
        random_ = Random(search_.seed);
        history_.reset();
        equalise_weights();
        fresh_ = true;
    }

    void flush(Results& results) override { history_.decide_all(weights_.data(), results); }

    void equalise_weights() {
        const Floats each = splat(1.0f / particles_);
        for (int n = 0; n < width_; n += kLanes) {
            const Floats weight =
                hn::IfThenElseZero(for_floats(lane_numbers(n) < splat(particles_)), each);
            store(weight, weights_.data() + n);
            store(log_weight_of(weight), log_weights_.data() + n);
        }
    }

    void step(const Observation& observation, int known, Results& results) override {
        // A blind start from one rotation, or the rotated copies would cancel in every mean.
        const bool pinned = fresh_ && known == kUnknown && learns_channel_;
        fresh_ = false;
        tracker_->score(observation, log_likelihoods_.data());
        const bool optimal = search_.proposal == Proposal::optimal;
        if (optimal) {
            weigh_all_points(known, pinned);
        } else {
            draw_from_prior(known, pinned);
        }
        const bool draw_late = optimal && search_.resample_first;
        if (optimal && !draw_late) draw_from_proposal();

        float evidence = 0, effective_size = static_cast<float>(particles_);
        const bool healthy = normalise(evidence, effective_size);
        const int32_t* parents = nullptr;
        if (healthy && effective_size <= search_.resample_threshold * particles_) {
            parents = resample(draw_late);
        }
        if (draw_late) draw_from_proposal();

        tracker_->advance(observation, parents, points_.data());
        if (!healthy) {
            // Nothing explains the samples, or the arithmetic has failed: learn the channel anew.
            tracker_->reset();
            equalise_weights();
            fresh_ = true;
        }
        history_.extend(parents, points_.data());
        if (results.diagnostics) report(weights_.data(), effective_size, evidence, results);
        history_.decide_due(weights_.data(), results);
    }

    /// Lists the points that the prior allows, all equally, and returns how many there are.
    int allowed_points(int known, bool pinned, int32_t* allowed) const {
        int count = 0;
        for (int c = 0; c < alphabet_.size(); ++c) {
            const bool first_of_ring = alphabet_.ring_places()[c] % alphabet_.rotations() == 0;
            if (known == kUnknown ? !pinned || first_of_ring : c == known) allowed[count++] = c;
        }
        return count;
    }

    /// The counter from which each particle hashes its next uniform draw.
    Ints first_counters() {
        return lane_numbers(0) + splat(static_cast<int32_t>(random_.bits() >> 34));
    }

    void draw_from_prior(int known, bool pinned) {
        alignas(64) int32_t allowed[kMaxPoints] = {};
        const int count = allowed_points(known, pinned, allowed);
        const Ints counters = first_counters();
        for (int n = 0; n < width_; n += kLanes) {
            const Floats place = uniform_of(counters + splat(n)) * splat(static_cast<float>(count));
            const Ints point = lookup_by_point(allowed, count, hn::ConvertTo(di, place));
            Floats drawn = zeros();
            for (int c = 0; c < alphabet_.size(); ++c) {
                drawn = hn::IfThenElse(for_floats(point == splat(c)),
                                       load(log_likelihoods_.data() + c * width_ + n), drawn);
            }
            store(point, points_.data() + n);
            store(load(log_weights_.data() + n) + drawn, log_weights_.data() + n);
        }
    }

    /// Weighs each particle by the mean of its children's likelihoods, and leaves their running
    /// sums in proposal_.
    void weigh_all_points(int known, bool pinned) {
        allowed_count_ = allowed_points(known, pinned, allowed_);
        const Floats prior = splat(1.0f / allowed_count_);
        for (int n = 0; n < width_; n += kLanes) {
            const float* own = log_likelihoods_.data() + n;
            Floats best = splat(kImpossible), sum = zeros();
            for (int i = 0; i < allowed_count_; ++i) {
                best = hn::Max(best, load(own + allowed_[i] * width_));
            }
            Floats* sums = proposal_.group(n / kLanes);
            for (int i = 0; i < allowed_count_; ++i) {
                sums[i] = sum = sum + weight_of(load(own + allowed_[i] * width_) - best);
            }
            store(load(log_weights_.data() + n) + best + log_weight_of(sum * prior),
                  log_weights_.data() + n);
        }
    }

    void draw_from_proposal() {
        const Ints counters = first_counters();
        for (int n = 0; n < width_; n += kLanes) {
            const Floats* sums = proposal_.group(n / kLanes);
            const Floats place = uniform_of(counters + splat(n)) * sums[allowed_count_ - 1];
            Ints point = splat(allowed_[0]);
            for (int i = 1; i < allowed_count_; ++i) {
                point = hn::IfThenElse(for_ints(place >= sums[i - 1]), splat(allowed_[i]), point);
            }
            store(point, points_.data() + n);
        }
    }

    /// Makes the weights sum to 1 again, or returns false if no particle has any.
    bool normalise(float& evidence, float& effective_size) {
        float* HWY_RESTRICT log_weights = log_weights_.data();
        float* HWY_RESTRICT weights = weights_.data();
        Floats best = splat(kImpossible), total = zeros(), squares = zeros();
        for (int n = 0; n < width_; n += kLanes) {
            const Floats log_weight = load(log_weights + n);
            best = hn::IfThenElse(log_weight > best, log_weight, best);
        }
        const float peak = max_of(best);
        if (!(peak > kImpossible / 2 && peak < -kImpossible)) return false;
        for (int n = 0; n < width_; n += kLanes) {
            const Floats weight = weight_of(load(log_weights + n) - splat(peak));
            store(weight, weights + n);
            total = total + weight;
            squares = add_product(squares, weight, weight);
        }
        const float sum = sum_of(total);
        evidence = peak + std::log(sum);
        effective_size = sum * sum / sum_of(squares);
        for (int n = 0; n < width_; n += kLanes) {
            store(load(weights + n) * splat(1 / sum), weights + n);
            store(load(log_weights + n) - splat(evidence), log_weights + n);
        }
        return true;
    }

    const int32_t* resample(bool draw_late) {
        resampler_.draw(weights_.data(), random_, parents_.data());
        std::fill(parents_.begin() + particles_, parents_.end(), parents_[particles_ - 1]);
        equalise_weights();
        if (draw_late) {
            proposal_.inherit(parents_.data());
        } else {
            for (int n = 0; n < width_; ++n) drawn_[n] = points_[parents_[n]];
            points_.swap(drawn_);
        }
        return parents_.data();
    }

    const SamplingSearch search_;
    const bool learns_channel_ = tracker_->learns_channel();
    const int particles_, width_;
    Random random_;
    Resampler resampler_;
    PathHistory history_;
    ParticleRows proposal_;
    Aligned<float> log_likelihoods_, log_weights_, weights_;
    Aligned<int32_t> parents_, points_, drawn_ = Aligned<int32_t>(width_);
    int32_t allowed_[kMaxPoints] = {};
    int allowed_count_ = 0;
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
