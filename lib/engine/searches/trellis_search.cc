// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "base/require.h"
#include "engine/searches/tracked_search.h"
#include "engine/soft/path_history-inl.h"
#include "model/prior-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Into how many subsets a state sorts each of the last symbols, newest first.
std::vector<int> subset_counts(int points, int states) {
    std::vector<int> counts;
    while (states > 1) {
        const int count = std::min(points, states);
        require(states % count == 0 && points % count == 0,
                "states must be a power of the alphabet's " + std::to_string(points) +
                    " points, times a divisor of that number");
        counts.push_back(count);
        states /= count;
    }
    return counts;
}

/// A state's digits are the subsets, the newest symbol's lowest.
int next_state(int state, int label, const std::vector<int>& counts) {
    int next = 0, unit = 1;
    for (int count : counts) {
        next += label % count * unit;
        unit *= count;
        label = state % count;
        state /= count;
    }
    return next;
}

/// The branches into each state. There are as many as the alphabet has points, and branch j into
/// state n is at j * width + n.
struct Trellis {
    /// Throws std::invalid_argument if the alphabet has no trellis of that many states.
    Trellis(const Modulation& alphabet, int states, int width)
        : parents(size_t{1} * alphabet.size() * width), points(parents.size()) {
        const std::vector<int> counts = subset_counts(alphabet.size(), states);
        std::vector<int> found(states);
        for (int state = 0; state < states; ++state) {
            for (int c = 0; c < alphabet.size(); ++c) {
                // Places count round a ring, so their remainders are subsets of points far apart.
                const int next = next_state(state, alphabet.ring_places()[c], counts);
                const int branch = found[next]++ * width + next;
                parents[branch] = state;
                points[branch] = c;
            }
        }
    }

    Aligned<int32_t> parents, points;
};

/// Particle n is the survivor of state n, and the best of them has all the weight.
class TrellisSearch final : public TrackedSearch {
public:
    TrellisSearch(const FilterConfig& config, std::unique_ptr<Tracker> tracker)
        : TrackedSearch(config, std::move(tracker), config.lag),
          states_(config.particles),
          width_(groups_for(states_) * kLanes),
          trellis_(alphabet_, states_, width_),
          history_(alphabet_, states_, config.lag),
          children_(alphabet_.size() * width_),
          metrics_(width_),
          weights_(width_),
          parents_(width_),
          points_(width_) {
        restart();
    }

private:
    void restart() override {
        start_from_one_state();
        history_.reset();
        std::fill(points_.begin(), points_.end(), 0);
    }

    void start_from_one_state() {
        std::fill(metrics_.begin(), metrics_.end(), kImpossible);
        metrics_[best_] = 0;
    }

    void flush(Results& results) override {
        history_.decide_all(weights_.data(), results);
        weights_[best_] = 0;
        best_ = 0;
    }

    void step(const Observation& observation, const Prior& prior, Results& results) override {
        Observation used = observation;
        float peak = compare_branches(used, prior);
        if (HWY_UNLIKELY(!(peak > kImpossible / 2))) {
            // The arithmetic has failed: learn the channel anew.
            tracker_->reset();
            start_from_one_state();
            used.erased = true;
            peak = compare_branches(used, prior);
        }
        normalise(peak);
        tracker_->advance(used, parents_.data(), points_.data());
        history_.extend(parents_.data(), points_.data());
        if (results.diagnostics) {
            const float log_prior =
                prior.known == kUnknown ? -std::log(float(alphabet_.size())) : 0.0f;
            report(weights_.data(), 1.0f, peak + log_prior, results);
        }
        history_.decide_due(weights_.data(), results);
    }

    /// Add, compare, select. Returns the best of the new metrics.
    HWY_INLINE float compare_branches(const Observation& observation, const Prior& prior) {
        float* HWY_RESTRICT children = children_.data();
        const int count = alphabet_.size(), width = width_;
        tracker_->score(observation, children);
        if (needs_weighing(alphabet_, prior)) {
            weigh_children(alphabet_, prior, usable_samples(observation), points_.data(), width,
                           children);
        }
        for (int c = 0; c < count; ++c) {
            const bool allowed = prior.allows(c);
            for (int n = 0; n < width; n += kLanes) {
                float* child = children + c * width + n;
                store(allowed ? load(child) + load(&metrics_[n]) : splat(kImpossible), child);
            }
        }
        Floats peak = splat(kImpossible);
        for (int n = 0; n < width; n += kLanes) {
            Floats best = splat(kImpossible);
            Ints parent = load(&trellis_.parents[n]), point = load(&trellis_.points[n]);
            for (int branch = n; branch < count * width; branch += width) {
                const Ints from = load(&trellis_.parents[branch]);
                const Ints by = load(&trellis_.points[branch]);
                const Floats metric = lookup(children, count * width, by * splat(width) + from);
                // A NaN never wins.
                const FloatMask wins = metric > best;
                best = hn::IfThenElse(wins, metric, best);
                parent = hn::IfThenElse(for_ints(wins), from, parent);
                point = hn::IfThenElse(for_ints(wins), by, point);
            }
            best = hn::IfThenElse(for_floats(lane_numbers(n) < splat(states_)), best,
                                  splat(kImpossible));
            store(best, &metrics_[n]);
            store(parent, &parents_[n]);
            store(point, &points_[n]);
            peak = hn::Max(peak, best);
        }
        return max_of(peak);
    }

    /// Makes the best metric 0, and gives the weight to the first state that has it.
    HWY_INLINE void normalise(float peak) {
        for (int n = width_ - kLanes; n >= 0; n -= kLanes) {
            const Floats metrics = load(&metrics_[n]);
            const int lane = static_cast<int>(hn::FindFirstTrue(df, metrics == splat(peak)));
            best_ = lane < 0 ? best_ : n + lane;
            store(metrics - splat(peak), &metrics_[n]);
        }
        for (int n = 0; n < width_; n += kLanes) {
            store(hn::IfThenElseZero(for_floats(lane_numbers(n) == splat(best_)), splat(1.0f)),
                  &weights_[n]);
        }
    }

    const int states_, width_;
    const Trellis trellis_;
    PathHistory history_;
    Aligned<float> children_, metrics_, weights_;
    Aligned<int32_t> parents_, points_;
    int best_ = 0;
};

}  // namespace

Equalizer* new_trellis_search(const FilterConfig& config, std::unique_ptr<Tracker> tracker) {
    return new TrellisSearch(config, std::move(tracker));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_trellis_search, make_trellis_search,
             (const FilterConfig& config, std::unique_ptr<Tracker> tracker),
             (config, std::move(tracker)))
