// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(PFEQ_LATTICE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PFEQ_LATTICE_INL_H
#undef PFEQ_LATTICE_INL_H
#else
#define PFEQ_LATTICE_INL_H
#endif

#include <gnuradio/pfeq/particle_filter.h>

#include "engine/particle_rows-inl.h"
#include "engine/soft_output-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Records what became of every child, and decides symbols by passing the survivors' weights back
/// through that record. A merged path gets its share of its heir's posterior, and a pruned one
/// keeps the weight that it died with, so a bit on which all survivors agree is still in some
/// doubt.
///
/// One backward pass decides a batch of symbols, each at least `lag` old.
/// A `kGroups` or `kPoints` other than 0 promises that size.
template <int kGroups, int kPoints>
class Lattice {
public:
    /// One symbol's record, in the terms of BestChildren and PathMerger.
    struct Step {
        float* child_weights;
        int32_t* child_slots;
        /// By slot: the heir, the share of its class's weight, and the parents' last points.
        int32_t* heirs;
        float* shares;
        int32_t* previous_points;
        /// What makes the children's weights sum to 1, and how much of that sum lived on.
        float normaliser, kept;
    };

    static int batch(int lag) { return std::max(1, 2 * lag); }
    static int max_delay(int lag) { return lag + batch(lag) - 1; }

    explicit Lattice(const FilterConfig& config)
        : soft_(config.alphabet),
          particles_(config.particles),
          groups_(groups_for(particles_)),
          bits_(config.alphabet.bits_per_symbol()),
          lag_(config.lag),
          steps_(lag_ + batch(lag_)),
          floats_(steps_.size() * (points() + 1) * width()),
          ints_(steps_.size() * (points() + 2) * width()),
          posterior_(width()),
          by_slot_(width()) {
        float* floats = floats_.data();
        int32_t* ints = ints_.data();
        const int children = points() * width();
        for (Step& step : steps_) {
            step = {floats, ints, ints + children, floats + children, ints + children + width(),
                    0,      0};
            floats += children + width();
            ints += children + 2 * width();
        }
    }

    void reset() { open_ = 0; }

    /// The record to fill for the next symbol.
    Step& next_step() { return steps_[open_++]; }

    /// Decides a batch if one is due. `weights` are the particles', and sum to 1.
    HWY_INLINE void decide_due(const float* weights, Results& results) {
        if (open_ == static_cast<int>(steps_.size())) decide(open_ - lag_, weights, results);
    }

    /// Decides all but the last few symbols without the record that is being filled, which moves.
    Step& decide_before_newest(const float* weights, Results& results) {
        constexpr int kInsideChannel = 6;
        if (--open_ > kInsideChannel) decide(open_ - kInsideChannel, weights, results);
        return next_step();
    }

    void decide_all(const float* weights, Results& results) { decide(open_, weights, results); }

private:
    HWY_INLINE int width() const { return (kGroups ? kGroups : groups_) * kLanes; }
    HWY_INLINE int points() const { return kPoints ? kPoints : soft_.points().size(); }

    void decide(int count, const float* weights, Results& results) {
        const size_t first = results.size();
        results.symbols.resize(first + count);
        results.llr.resize((first + count) * bits_);
        Complex* symbols = results.symbols.data() + first;
        float* llr = results.llr.data() + first * bits_;
        std::copy_n(weights, width(), posterior_.begin());
        if (kPoints == 2 || bits_ == 1) {
            pass_back<1>(count, symbols, llr);
        } else if (bits_ == 2) {
            pass_back<2>(count, symbols, llr);
        } else if (bits_ == 3) {
            pass_back<3>(count, symbols, llr);
        } else {
            pass_back<4>(count, symbols, llr);
        }
        SoftOutput::odds_to_llr(llr, count * bits_);
        std::rotate(steps_.begin(), steps_.begin() + count, steps_.end());
        open_ -= count;
    }

    template <int kBits>
    void pass_back(int count, Complex* symbols, float* odds) {
        float* HWY_RESTRICT posterior = posterior_.data();
        float* HWY_RESTRICT by_slot = by_slot_.data();
        const int size = width();
        for (int k = open_ - 1; k >= 0; --k) {
            const Step step = steps_[k];
            for (int n = 0; n < size; n += kLanes) {
                const Floats share = load(step.shares + n) * splat(step.kept);
                store(lookup(posterior, size, load(step.heirs + n)) * share, by_slot + n);
            }
            auto sums = SoftOutput::empty<kBits>();
            for (int n = 0; n < size; n += kLanes) {
                Floats family = zeros();
                for (int c = 0; c < points(); ++c) {
                    const Ints slot = load(step.child_slots + c * size + n);
                    const IntMask lived = slot < splat(particles_);
                    const Floats weight = hn::IfThenElse(
                        for_floats(lived), lookup(by_slot, size, hn::IfThenElseZero(lived, slot)),
                        load(step.child_weights + c * size + n) * splat(step.normaliser));
                    family = family + weight;
                    if (k < count) {
                        soft_.add(sums, weight, soft_.points().template point<Complexes>(c),
                                  splat(c), load(step.previous_points + n));
                    }
                }
                store(family, posterior + n);
            }
            if (k < count) SoftOutput::write(sums, symbols + k, odds + k * kBits);
        }
    }

    const SoftOutput soft_;
    const int particles_, groups_, bits_, lag_;
    /// Oldest first; the first `open_` are undecided symbols.
    std::vector<Step> steps_;
    int open_ = 0;
    Aligned<float> floats_;
    Aligned<int32_t> ints_;
    Aligned<float> posterior_, by_slot_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
