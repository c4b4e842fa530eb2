// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/survivor_search.cc"
#include <hwy/foreach_target.h>

#include <cmath>

#include "engine/best_children-inl.h"
#include "engine/lattice-inl.h"
#include "engine/path_merger-inl.h"
#include "engine/require.h"
#include "engine/tracked_search.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// In nats below the usual likelihood. Gaussian noise does this once in 10^5 samples.
constexpr float kShock = 12;

/// A `kGroups` or `kPoints` other than 0 promises that size, which unrolls the loops over it.
template <int kGroups, int kPoints>
class Survivors final : public TrackedSearch {
public:
    Survivors(const FilterConfig& config, const SurvivorSearch& search,
              std::unique_ptr<Tracker> tracker)
        : TrackedSearch(config, std::move(tracker), Record::max_delay(config.lag)),
          particles_(config.particles),
          groups_(groups_for(particles_)),
          best_(particles_, points()),
          merger_(config, search.merge_depth, search.merge_rotations && tracker_->learns_channel()),
          lattice_(config),
          children_(points() * width()),
          log_weights_(width()),
          weights_(width()),
          class_weights_(width()),
          parents_(width()),
          points_(width()) {
        restart();
    }

private:
    using Record = Lattice<kGroups, kPoints>;

    HWY_INLINE int width() const { return (kGroups ? kGroups : groups_) * kLanes; }
    HWY_INLINE int points() const { return kPoints ? kPoints : alphabet_.size(); }

    void restart() override {
        start_from_one_particle();
        merger_.reset();
        lattice_.reset();
    }

    void start_from_one_particle() {
        std::fill(log_weights_.begin(), log_weights_.end(), kImpossible);
        std::fill(points_.begin(), points_.end(), 0);
        log_weights_[0] = 0;
        total_weight_ = 1;
        usual_peak_ = kImpossible;
        fresh_ = true;
    }

    void flush(Results& results) override { lattice_.decide_all(weights_.data(), results); }

    void step(const Observation& observation, int known, Results& results) override {
        typename Record::Step& record = lattice_.next_step();
        std::copy_n(points_.data(), width(), record.previous_points);
        Children children = extend(observation, known, record);
        if (HWY_UNLIKELY(!(children.peak > kImpossible / 2 && children.total < 1e30f))) {
            // Nothing explains the samples, or the arithmetic has failed: learn the channel anew.
            tracker_->reset();
            start_from_one_particle();
            return step_erased(observation, known, record, results);
        }
        if (HWY_UNLIKELY(children.peak < usual_peak_ - kShock) && is_shock(children)) {
            // When a burst ends, noise picks the winner. It must not rewrite what was clear.
            usual_peak_ = kImpossible;
            return select(observation, children,
                          lattice_.decide_before_newest(weights_.data(), results), results);
        }
        if (!observation.erased) {
            usual_peak_ = usual_peak_ == kImpossible
                              ? children.peak
                              : usual_peak_ + 0.03f * (children.peak - usual_peak_);
        }
        select(observation, children, record, results);
    }

    void step_erased(Observation observation, int known, typename Record::Step& record,
                     Results& results) {
        observation.erased = true;
        select(observation, extend(observation, known, record), record, results);
    }

    struct Children {
        /// The best log-weight, and the sum of the weights relative to it.
        float peak, total;
        /// The prior probability of each point that was allowed.
        float prior;
    };

    /// Whether no child at all foresaw the samples, however light its parent.
    bool is_shock(const Children& children) const {
        for (int i = 0; i < points() * width(); ++i) {
            const float parent = log_weights_[i % width()];
            const float likelihood = children_[i] + children.peak - parent;
            if (parent > kImpossible / 2 && likelihood > usual_peak_ - kShock) return false;
        }
        return true;
    }

    /// Leaves each child's log-weight, relative to the best, in children_.
    HWY_INLINE Children extend(const Observation& observation, int known,
                               typename Record::Step& record) {
        float* HWY_RESTRICT children = children_.data();
        const float* HWY_RESTRICT log_weights = log_weights_.data();
        tracker_->score(observation, children);
        int allowed = points();
        if (HWY_UNLIKELY(known != kUnknown || fresh_)) {
            for (int c = 0; c < points(); ++c) {
                // A blind start would otherwise carry every path once for each rotation.
                if (known == kUnknown ? merger_.starts_own_class(c) : c == known) continue;
                std::fill_n(children + c * width(), width(), kImpossible);
                --allowed;
            }
            fresh_ = false;
        }
        Floats best = splat(kImpossible);
        for (int c = 0; c < points(); ++c) {
            for (int n = 0; n < width(); n += kLanes) {
                float* child = children + c * width() + n;
                // The comparison also turns a NaN into the impossible.
                const Floats sum = load(child) + load(log_weights + n);
                const Floats log_weight =
                    hn::IfThenElse(sum > splat(kImpossible), sum, splat(kImpossible));
                store(log_weight, child);
                best = hn::Max(best, log_weight);
            }
        }
        best = hn::MaxOfLanes(df, best);
        Floats total = zeros();
        for (int i = 0; i < points() * width(); i += kLanes) {
            const Floats log_weight = load(children + i) - best, weight = weight_of(log_weight);
            store(log_weight, children + i);
            store(weight, record.child_weights + i);
            total = total + weight;
        }
        return {hn::GetLane(best), sum_of(total), 1.0f / allowed};
    }

    HWY_INLINE void select(const Observation& observation, const Children& children,
                           typename Record::Step& record, Results& results) {
        float* HWY_RESTRICT weights = weights_.data();
        best_.choose(children_.data(), record.child_slots);
        for (int n = 0; n < width(); n += kLanes) {
            const Ints parents = best_.parents(n / kLanes), sent = best_.points(n / kLanes);
            store(parents, parents_.data() + n);
            store(sent, points_.data() + n);
            const Floats weight =
                lookup(record.child_weights, points() * width(), sent * splat(width()) + parents);
            store(hn::IfThenElseZero(for_floats(lane_numbers(n) < splat(particles_)), weight),
                  weights + n);
        }
        tracker_->advance(observation, parents_.data(), points_.data());

        merger_.merge(parents_.data(), points_.data(), weights, record.heirs,
                      class_weights_.data());
        Floats total = zeros();
        for (int n = 0; n < width(); n += kLanes) {
            const Floats whole = load(class_weights_.data() + n);
            store(load(weights + n) / hn::Max(whole, splat(1e-36f)), record.shares + n);
            const Floats weight =
                hn::IfThenElseZero(for_floats(load(record.heirs + n) == lane_numbers(n)), whole);
            store(log_weight_of(weight), log_weights_.data() + n);
            store(weight, weights + n);
            total = total + weight;
        }
        const float previous_total = total_weight_;
        total_weight_ = sum_of(total);
        record.normaliser = 1 / children.total;
        record.kept = total_weight_ * record.normaliser;

        Floats squares = zeros();
        for (int n = 0; n < width(); n += kLanes) {
            const Floats weight = load(weights + n) * splat(1 / total_weight_);
            store(weight, weights + n);
            squares = add_product(squares, weight, weight);
        }
        if (results.diagnostics) {
            const float ratio = children.prior * children.total / previous_total;
            report(weights, 1 / sum_of(squares), children.peak + std::log(ratio), results);
        }
        lattice_.decide_due(weights, results);
    }

    const int particles_, groups_;
    BestChildren<kGroups, kPoints> best_;
    PathMerger<kGroups> merger_;
    Record lattice_;
    Aligned<float> children_;
    /// The log-weights are of weights that sum to `total_weight_`; `weights_` sum to 1.
    Aligned<float> log_weights_, weights_, class_weights_;
    Aligned<int32_t> parents_, points_;
    float total_weight_ = 1;
    /// The recent mean of Children::peak, or kImpossible.
    float usual_peak_ = kImpossible;
    bool fresh_ = true;
};

}  // namespace

Equalizer* new_survivors(const FilterConfig& config, const SurvivorSearch& search,
                         std::unique_ptr<Tracker> tracker) {
    if constexpr (kLanes >= 8) {
        const int groups = config.alphabet.size() == 2 ? groups_for(config.particles) : 0;
        if (groups == 1) return new Survivors<1, 2>(config, search, std::move(tracker));
        if (groups == 2) return new Survivors<2, 2>(config, search, std::move(tracker));
    }
    return new Survivors<0, 0>(config, search, std::move(tracker));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {

std::shared_ptr<Equalizer> make_search(const FilterConfig& config, const SurvivorSearch& search,
                                       std::unique_ptr<Tracker> tracker) {
    require_range("merge_depth", search.merge_depth, 0, kMaxLag);
    return std::shared_ptr<Equalizer>(
        PFEQ_DISPATCH(config.simd, new_survivors)(config, search, std::move(tracker)));
}

}  // namespace gr::pfeq
#endif
