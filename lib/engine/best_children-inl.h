// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(PFEQ_BEST_CHILDREN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PFEQ_BEST_CHILDREN_INL_H
#undef PFEQ_BEST_CHILDREN_INL_H
#else
#define PFEQ_BEST_CHILDREN_INL_H
#endif

#include <climits>

#include "engine/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Picks the most probable of all particles' children. Child c * width + n is particle n followed
/// by point c. A `kGroups` or `kPoints` other than 0 promises that size.
template <int kGroups, int kPoints>
class BestChildren {
public:
    BestChildren(int particles, int points)
        : particles_(particles),
          groups_(groups_for(particles)),
          points_(points),
          keys_(children()),
          names_(children()),
          chosen_(children() + kLanes) {
        for (int i = 0; i < children(); ++i) names_[i] = (i / width()) << 16 | i % width();
    }

    /// Puts the best children in slots 0 to particles - 1. Writes each child's slot to `slots`,
    /// and a number beyond them for the rest. Log-weights are at most 0.
    HWY_INLINE void choose(const float* log_weights, int32_t* slots) {
        if (children() <= kMostToRank) {
            rank(log_weights, slots);
        } else {
            bisect(log_weights, slots);
        }
    }

    /// Who sits in a group of slots. Spare lanes name some child too.
    HWY_INLINE Ints parents(int g) const { return hn::And(names(g), splat(0xFFFF)); }
    HWY_INLINE Ints points(int g) const { return hn::ShiftRight<16>(names(g)); }

private:
    // Comparing all pairs has no branch to mispredict, but its cost is quadratic.
    static constexpr int kMostToRank = kLanes == 1 ? 8 : kLanes == 4 ? 32 : 64;

    HWY_INLINE int groups() const { return kGroups ? kGroups : groups_; }
    HWY_INLINE int width() const { return groups() * kLanes; }
    HWY_INLINE int children() const { return (kPoints ? kPoints : points_) * width(); }
    HWY_INLINE Ints names(int g) const { return load(chosen_.data() + g * kLanes); }

    /// The bits of a positive float are in its own order, so the best child has the least key.
    HWY_INLINE static Ints key_of(Floats log_weight) { return bits_of(hn::Abs(log_weight)); }

    HWY_INLINE void rank(const float* log_weights, int32_t* HWY_RESTRICT slots) {
        const int count = children();
        int32_t* HWY_RESTRICT keys = keys_.data();
        for (int i = 0; i < count; i += kLanes) {
            // The child's number in the lowest bits breaks ties.
            const Ints key = hn::AndNot(splat(kMostToRank - 1), key_of(load(log_weights + i)));
            store(hn::Or(key, lane_numbers(i)), keys + i);
        }
        for (int i = 0; i < count; i += kLanes) {
            const Ints key = load(keys + i);
            Ints better = splat(0);
#pragma GCC unroll 8
            for (int j = 0; j < count; ++j) {
                better = better - hn::VecFromMask(di, splat(keys[j]) < key);
            }
            store(better, slots + i);
        }
        int32_t* HWY_RESTRICT chosen = chosen_.data();
        const int32_t* HWY_RESTRICT names = names_.data();
        for (int i = 0; i < count; ++i) chosen[slots[i]] = names[i];
    }

    HWY_INLINE int count_below(int32_t limit) const {
        Ints count = splat(0);
        for (int i = 0; i < children(); i += kLanes) {
            count = count - hn::VecFromMask(di, load(keys_.data() + i) < splat(limit));
        }
        return hn::GetLane(hn::SumOfLanes(di, count));
    }

    void bisect(const float* log_weights, int32_t* slots) {
        for (int i = 0; i < children(); i += kLanes) {
            store(key_of(load(log_weights + i)), keys_.data() + i);
            store(splat(children()), slots + i);
        }
        // At most `particles_` keys lie below `low`, and more lie below `high` unless it is `low`.
        int32_t low = 0, high = INT_MAX;
        int sure = 0;
        while (high - low > 1 && sure != particles_) {
            const int32_t middle = low + (high - low) / 2;
            const int count = count_below(middle);
            const bool fits = count <= particles_;
            low = fits ? middle : low;
            sure = fits ? count : sure;
            high = fits ? high : middle;
        }
        // Taking children in their parents' order keeps each group's parents close together.
        int ties = particles_ - sure, filled = 0;
        const int32_t limit = ties ? low + 1 : low;
        for (int first = 0; first < width(); first += kLanes) {
            for (int i = first; i < children(); i += width()) {
                uint8_t bytes[8] = {};
                hn::StoreMaskBits(di, load(keys_.data() + i) < splat(limit), bytes);
                for (unsigned lanes = bytes[0] | bytes[1] << 8; lanes; lanes &= lanes - 1) {
                    const int child = i + __builtin_ctz(lanes);
                    if (keys_[child] == low && ties-- <= 0) continue;
                    slots[child] = filled;
                    chosen_[filled++] = names_[child];
                }
            }
        }
    }

    const int particles_, groups_, points_;
    Aligned<int32_t> keys_;
    /// Each child as point << 16 | parent, and the same for the child in each slot.
    Aligned<int32_t> names_, chosen_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
