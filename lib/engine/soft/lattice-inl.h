// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include "engine/soft/soft_output-inl.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Records what became of every child, and decides symbols by passing the survivors' weights back
/// through that record. A merged path gets its share of its heir's posterior, and a pruned one
/// keeps the weight that it died with, so a bit on which all survivors agree is still in some
/// doubt.
///
/// One backward pass decides a batch of symbols, each at least `lag` old.
/// A `kGroups` or `kPoints` other than 0 promises that size, and at most 16 points.
template <int kGroups, int kPoints>
class Lattice {
public:
    /// One symbol's record, in the terms of BestChildren and PathMerger.
    struct Step {
        float* child_weights;
        /// The child in each slot, and the reverse, which the lattice works out.
        int32_t *chosen, *child_slots;
        /// By slot: if `merged`, the heir and the share of its class's weight; and the parents'
        /// last points.
        int32_t* heirs;
        float* shares;
        int32_t* previous_points;
        /// What makes the children's weights sum to 1, and how much of that sum lived on.
        float normaliser, kept;
        bool merged;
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
          ints_(steps_.size() * (points() + 3) * width()),
          posterior_(width()),
          by_slot_(width()) {
        float* floats = floats_.data();
        int32_t* ints = ints_.data();
        const int children = points() * width();
        for (Step& step : steps_) {
            int32_t* by_slot = ints + children;
            step = {
                floats, by_slot, ints, by_slot + width(), floats + children, by_slot + 2 * width(),
                0,      0,       false};
            floats += children + width();
            ints += children + 3 * width();
        }
    }

    void reset() { open_ = inverted_ = 0; }

    /// The record to fill for the next symbol.
    Step& next_step() { return steps_[open_++]; }

    bool batch_is_due() const { return open_ == static_cast<int>(steps_.size()); }
    /// `weights` are the particles', and sum to 1.
    void decide_batch(const float* weights, Results& results) {
        decide(open_ - lag_, weights, results);
    }

    /// Decides all but the `newest` symbols.
    void decide_older(const float* weights, int newest, Results& results) {
        if (open_ > newest) decide(open_ - newest, weights, results);
    }

private:
    HWY_INLINE int width() const { return (kGroups ? kGroups : groups_) * kLanes; }
    HWY_INLINE int points() const { return kPoints ? kPoints : soft_.points().size(); }

    /// Stores to addresses that are not yet known hold up every later load. Here, long after the
    /// choice, all are known.
    HWY_INLINE void find_slots() {
        const int used = kGroups ? width() : particles_, children = points() * width();
        for (int k = inverted_; k < open_; ++k) {
            const int32_t* HWY_RESTRICT chosen = steps_[k].chosen;
            int32_t* HWY_RESTRICT slots = steps_[k].child_slots;
            for (int i = 0; i < children; i += kLanes) store(splat(children), slots + i);
#pragma GCC unroll 8
            for (int slot = 0; slot < used; ++slot) slots[chosen[slot]] = slot;
        }
    }

    void decide(int count, const float* weights, Results& results) {
        find_slots();
        const size_t first = results.size();
        results.symbols.resize(first + count);
        results.llr.resize((first + count) * bits_);
        Complex* symbols = results.symbols.data() + first;
        float* llr = results.llr.data() + first * bits_;
        if constexpr (kPoints == 2) {
            pass_back<1>(count, weights, symbols, llr);
        } else if (bits_ == 1) {
            pass_back<1>(count, weights, symbols, llr);
        } else if (bits_ == 2) {
            pass_back<2>(count, weights, symbols, llr);
        } else if (bits_ == 3) {
            pass_back<3>(count, weights, symbols, llr);
        } else if (bits_ == 4) {
            pass_back<4>(count, weights, symbols, llr);
        } else if constexpr (kGroups == 0) {
            pass_back<kMaxBitsPerSymbol>(count, weights, symbols, llr);
        }
        SoftOutput::odds_to_llr(llr, count * bits_);
        std::rotate(steps_.begin(), steps_.begin() + count, steps_.end());
        inverted_ = open_ -= count;
    }

    template <int kBits>
    void pass_back(int count, const float* weights, Complex* symbols, float* odds) {
        // Few enough vectors stay in registers.
        alignas(64) float local[2][kGroups ? kGroups * kLanes : 1];
        float* HWY_RESTRICT posterior = kGroups ? local[0] : posterior_.data();
        float* HWY_RESTRICT by_slot = kGroups ? local[1] : by_slot_.data();
        const int size = width(), particles = particles_;
        for (int n = 0; n < size; n += kLanes) store(load(weights + n), posterior + n);
        for (int k = open_ - 1; k >= 0; --k) {
            const Step& step = steps_[k];
            for (int n = 0; n < size; n += kLanes) {
                Floats weight = load(posterior + n);
                if (step.merged)
                    weight = lookup(posterior, size, load(step.heirs + n)) * load(step.shares + n);
                store(weight * splat(step.kept), by_slot + n);
            }
            auto sums = SoftOutput::empty<kBits>();
            [[maybe_unused]] Floats pair[2][kGroups ? kGroups : 1];
            for (int n = 0; n < size; n += kLanes) {
                Floats family = zeros();
                for (int c = 0; c < points(); ++c) {
                    const Ints slot = load(step.child_slots + c * size + n);
                    const IntMask lived = slot < splat(particles);
                    const Floats weight = hn::IfThenElse(
                        for_floats(lived),
                        lookup(by_slot, size, kGroups ? slot : hn::IfThenElseZero(lived, slot)),
                        load(step.child_weights + c * size + n) * splat(step.normaliser));
                    family = family + weight;
                    if constexpr (kPoints == 2) {
                        pair[c][n / kLanes] = weight;
                    } else if (k < count) {
                        soft_.add(sums, weight, soft_.points().template point<Complexes>(c),
                                  splat(c), load(step.previous_points + n));
                    }
                }
                store(family, posterior + n);
            }
            if (k >= count) continue;
            if constexpr (kPoints == 2) {
                soft_.write_binary(pair, step.previous_points, symbols + k, odds + k);
            } else {
                soft_.write(sums, symbols + k, odds + k * soft_.bits<kBits>());
            }
        }
    }

    const SoftOutput soft_;
    const int particles_, groups_, bits_, lag_;
    /// Oldest first; the first `open_` are undecided symbols.
    std::vector<Step> steps_;
    int open_ = 0;
    /// How many of them have their child_slots.
    int inverted_ = 0;
    Aligned<float> floats_;
    Aligned<int32_t> ints_;
    Aligned<float> posterior_, by_slot_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
