// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "base/denormals.h"
#include "base/require.h"
#include "engine/searches/best_children-inl.h"
#include "engine/searches/path_merger-inl.h"
#include "engine/searches/tracked_search.h"
#include "engine/soft/lattice-inl.h"
#include "model/prior-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// In nats below the usual likelihood. Gaussian noise does this once in 10^5 samples.
constexpr float kShock = 12;
/// This many of the latest symbols are left open at a shock.
constexpr int kInsideChannel = 6;
/// The lattice records every child of three times `lag` symbols: up to 400 MB with this many.
constexpr int kMaxChildren = 1 << 16;
/// The floor of weight_of().
constexpr float kHopeless = -70;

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
          shares_(width()),
          class_weights_(width()),
          parents_(width()),
          points_(width()) {
        restart();
    }

private:
    /// The usual input needs no more than this, in which the step is inlined. That saves a
    /// twentieth of the time.
    void run(const Input& input, Results& results) override {
        if (input.known_symbols || input.prior) return TrackedSearch::run(input, results);
        const float largest_power = tracker_->largest_sample_power();
        Prior prior;
        for (size_t k = 0; k < input.count; ++k) {
            if (input.known) prior = Prior(alphabet_, input.known[k]);
            step(observe(input, k, largest_power), prior, results);
        }
    }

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
        std::fill(weights_.begin(), weights_.end(), 0.0f);
        log_weights_[0] = 0;
        weights_[0] = 1;
        total_weight_ = 1;
        usual_peak_ = kImpossible / 2;
        fresh_ = true;
    }

    void flush(Results& results) override { lattice_.decide_older(shares(), 0, results); }

    /// The weights, made to sum to 1.
    HWY_INLINE const float* shares() {
        const Floats scale = splat(1 / total_weight_);
        for (int n = 0; n < width(); n += kLanes)
            store(load(weights_.data() + n) * scale, shares_.data() + n);
        return shares_.data();
    }

    HWY_INLINE void step(const Observation& observation, const Prior& prior,
                         Results& results) override {
        const Observation* used = &observation;
        Children children = extend(observation, prior);
        const float peak = hn::GetLane(children.peak);
        if (HWY_UNLIKELY(!(peak > usual_peak_ - kShock && peak < -kImpossible))) {
            used = &(screened_ = observation);
            children = withstand(screened_, prior, children, results);
        } else if (!observation.erased) {
            usual_peak_ =
                usual_peak_ < kImpossible / 4 ? peak : usual_peak_ + 0.03f * (peak - usual_peak_);
        }
        select(*used, children, results);
    }

    struct Children {
        /// The best log-weight, in every lane.
        Floats peak;
        /// How many points were allowed.
        int allowed;
    };

    /// Leaves each child's log-weight in children_.
    HWY_INLINE Children extend(const Observation& observation, const Prior& prior) {
        float* HWY_RESTRICT children = children_.data();
        const float* HWY_RESTRICT log_weights = log_weights_.data();
        tracker_->score(observation, children);
        const bool plain = prior.known == kUnknown && !fresh_ && !needs_weighing(alphabet_, prior);
        const int allowed = HWY_LIKELY(plain) ? points() : apply(prior, observation);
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
        return {hn::MaxOfLanes(df, best), allowed};
    }

    /// Returns how many points are left.
    HWY_NOINLINE int apply(const Prior& prior, const Observation& observation) {
        if (needs_weighing(alphabet_, prior)) {
            weigh_children(alphabet_, prior, usable_samples(observation), points_.data(), width(),
                           children_.data());
        }
        if (!may_rotate(prior)) merger_.tell_rotations_apart();
        // A blind start would otherwise carry every path once for each rotation.
        const bool pinned = fresh_ && prior.known == kUnknown;
        int allowed = points();
        for (int c = 0; c < points(); ++c) {
            if (pinned ? merger_.starts_own_class(c) : prior.allows(c)) continue;
            std::fill_n(children_.data() + c * width(), width(), kImpossible);
            --allowed;
        }
        fresh_ = false;
        return allowed;
    }

    /// Deals with samples that even the best child finds unlikely.
    HWY_NOINLINE Children withstand(Observation& observation, const Prior& prior, Children children,
                                    Results& results) {
        const float peak = hn::GetLane(children.peak);
        if (!(peak > kImpossible / 2 && peak < -kImpossible)) {
            // Nothing explains the samples, or the arithmetic has failed: learn the channel anew.
            lattice_.decide_older(shares(), 0, results);
            tracker_->reset();
            start_from_one_particle();
            observation.erased = true;
            return extend(observation, prior);
        }
        for (int i = 0; i < points() * width(); ++i) {
            const float parent = log_weights_[i % width()];
            if (parent > kImpossible / 2 && children_[i] - parent > usual_peak_ - kShock)
                return children;
        }
        // No child at all foresaw them, as when a burst ends. Noise will now pick the winner, which
        // must not rewrite what was clear.
        lattice_.decide_older(shares(), kInsideChannel, results);
        usual_peak_ = kImpossible / 2;
        return children;
    }

    HWY_INLINE void select(const Observation& observation, const Children& children,
                           Results& results) {
        typename Record::Step& record = lattice_.next_step();
        const int size = width();
        float* HWY_RESTRICT weights = weights_.data();
        float* HWY_RESTRICT log_weights = log_weights_.data();
        float* HWY_RESTRICT child_weights = record.child_weights;
        int32_t* HWY_RESTRICT parents = parents_.data();
        int32_t* HWY_RESTRICT sent = points_.data();
        const float* HWY_RESTRICT raw = children_.data();

        best_.choose(raw, children.peak);
        for (int n = 0; n < size; n += kLanes) {
            store(best_.children(n / kLanes), record.chosen + n);
            store(load(sent + n), record.previous_points + n);
            store(best_.parents(n / kLanes), parents + n);
            store(best_.points(n / kLanes), sent + n);
        }
        tracker_->advance(observation, parents, sent);

        Floats all = zeros(), kept = zeros();
        for (int i = 0; i < points() * size; i += kLanes) {
            const Floats weight = weight_of(load(raw + i) - children.peak);
            store(weight, child_weights + i);
            all = all + weight;
        }
        for (int n = 0; n < size; n += kLanes) {
            const Ints child = best_.children(n / kLanes);
            const Floats weight =
                hn::IfThenElseZero(for_floats(lane_numbers(n) < splat(particles_)),
                                   lookup(child_weights, points() * size, child));
            const Floats log_weight =
                hn::Max(lookup(raw, points() * size, child) - children.peak, splat(kHopeless));
            store(weight, weights + n);
            store(hn::IfThenElse(weight > zeros(), log_weight, splat(kImpossible)),
                  log_weights + n);
            kept = kept + weight;
        }
        record.merged = merger_.follow(parents, sent, weights);
        if (record.merged) merge(record);

        const float previous_total = total_weight_;
        const auto totals = sums_of(all, kept, all, kept);
        total_weight_ = totals[1];
        record.normaliser = 1 / totals[0];
        record.kept = total_weight_ * record.normaliser;
        if (results.diagnostics) diagnose(children, totals[0] / previous_total, results);
        if (HWY_UNLIKELY(lattice_.batch_is_due())) lattice_.decide_batch(shares(), results);
    }

    HWY_INLINE void merge(typename Record::Step& record) {
        float* HWY_RESTRICT weights = weights_.data();
        merger_.merge(weights, record.heirs, class_weights_.data());
        for (int n = 0; n < width(); n += kLanes) {
            const Floats whole = load(class_weights_.data() + n);
            store(load(weights + n) / hn::Max(whole, splat(1e-36f)), record.shares + n);
            const Floats weight =
                hn::IfThenElseZero(for_floats(load(record.heirs + n) == lane_numbers(n)), whole);
            store(log_weight_of(weight), log_weights_.data() + n);
            store(weight, weights + n);
        }
    }

    /// `growth` is the children's total weight over their parents'.
    HWY_INLINE void diagnose(const Children& children, float growth, Results& results) {
        const float evidence =
            hn::GetLane(children.peak + fast_log(splat(growth / children.allowed)));
        if (!in_full_) return results.evidence.push_back(evidence);
        const float* weights = shares();
        Floats squares = zeros();
        for (int n = 0; n < width(); n += kLanes) squares = squares + norm(load(weights + n));
        report(weights, 1 / sum_of(squares), evidence, results);
    }

    const int particles_, groups_;
    BestChildren<kGroups, kPoints> best_;
    PathMerger<kGroups> merger_;
    Record lattice_;
    Aligned<float> children_;
    /// The weights sum to `total_weight_`.
    Aligned<float> log_weights_, weights_, shares_, class_weights_;
    Aligned<int32_t> parents_, points_;
    float total_weight_ = 1;
    /// The recent mean of Children::peak, or kImpossible / 2.
    float usual_peak_ = 0;
    Observation screened_{};
    bool fresh_ = true;
};

}  // namespace

Equalizer* new_survivors(const FilterConfig& config, const SurvivorSearch& search,
                         std::unique_ptr<Tracker> tracker) {
    const int points = config.alphabet.size();
    require(config.particles * points <= kMaxChildren,
            "with " + std::to_string(points) + " points, at most " +
                std::to_string(kMaxChildren / points) +
                " particles can survive; the sampling methods can have more");
    require_range("merge_depth", search.merge_depth, 0, kMaxLag);
    if constexpr (kLanes >= 8) {
        const int groups = config.alphabet.size() > 16 ? 0 : groups_for(config.particles);
        const bool binary = config.alphabet.size() == 2;
        if (groups == 1 && binary) return new Survivors<1, 2>(config, search, std::move(tracker));
        if (groups == 2 && binary) return new Survivors<2, 2>(config, search, std::move(tracker));
        if (groups == 1) return new Survivors<1, 0>(config, search, std::move(tracker));
        if (groups == 2) return new Survivors<2, 0>(config, search, std::move(tracker));
    }
    return new Survivors<0, 0>(config, search, std::move(tracker));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_survivors, make_search,
             (const FilterConfig& config, const SurvivorSearch& search,
              std::unique_ptr<Tracker> tracker),
             (config, search, std::move(tracker)))
