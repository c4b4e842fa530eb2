// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <climits>

#include "simd/across_lanes-inl.h"
#include "simd/particle_rows-inl.h"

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
          index_mask_(static_cast<int32_t>(~0u >> __builtin_clz(children() - 1))),
          keys_(children()),
          ranks_(children()),
          names_(children()),
          chosen_(children() + kLanes) {
        for (int i = 0; i < children(); ++i) names_[i] = (i / width()) << 16 | i % width();
    }

    /// Puts the best children in slots 0 to particles - 1. `peak` is the greatest log-weight.
    HWY_INLINE void choose(const float* log_weights, Floats peak) {
        if constexpr (kGroups > 0) {
            sort(log_weights);
        } else {
            for (int i = 0; i < children(); i += kLanes) {
                // The bits of a positive float are in its own order: the best has the least key.
                store(bits_of(hn::Abs(load(log_weights + i) - peak)), keys_.data() + i);
            }
            children() <= kMostToRank ? rank() : bisect();
        }
    }

    /// Who sits in a group of slots. Spare lanes name some child too.
    HWY_INLINE Ints parents(int g) const {
        return hn::And(names(g), splat(kGroups ? width() - 1 : 0xFFFF));
    }
    HWY_INLINE Ints children(int g) const {
        return kGroups ? names(g) : points(g) * splat(width()) + parents(g);
    }
    HWY_INLINE Ints points(int g) const {
        return hn::ShiftRight<kGroups ? __builtin_ctz(kGroups * kLanes | 1 << 16) : 16>(names(g));
    }

private:
    // Comparing all pairs has no branch to mispredict, but its cost is quadratic.
    static constexpr int kMostToRank = kLanes == 1 ? 8 : kLanes == 4 ? 32 : 64;

    HWY_INLINE int groups() const { return kGroups ? kGroups : groups_; }
    HWY_INLINE int width() const { return groups() * kLanes; }
    HWY_INLINE int children() const { return (kPoints ? kPoints : points_) * width(); }
    HWY_INLINE Ints names(int g) const {
        return kGroups ? sorted_.groups[g] : load(chosen_.data() + g * kLanes);
    }

    /// Slots in order of their keys, or in such an order that finish_sorting() gives that.
    struct Slots {
        Ints groups[kGroups ? kGroups : 1];
    };

    HWY_INLINE static Slots finish_sorting(Slots x) {
        if constexpr (kGroups == 2)
            x = {hn::Max(x.groups[0], x.groups[1]), hn::Min(x.groups[0], x.groups[1])};
        for (Ints& group : x.groups) group = sort_bitonic(group);
        return x;
    }

    /// The children that end in one point, best first. A key is a log-weight as an integer, with
    /// the child's number in its lowest bits.
    HWY_INLINE Slots sorted_children(const float* log_weights, int point) const {
        Slots x;
        for (int g = 0; g < kGroups; ++g) {
            const int first = point * width() + g * kLanes;
            const Ints bits = bits_of(load(log_weights + first));
            const Ints key = hn::Xor(bits, hn::And(hn::BroadcastSignBit(bits), splat(INT_MAX)));
            x.groups[g] = sort_lanes(hn::Or(hn::AndNot(index_mask(), key), lane_numbers(first)));
        }
        if constexpr (kGroups == 2) x = finish_sorting({x.groups[0], reversed(x.groups[1])});
        return x;
    }

    HWY_INLINE Ints index_mask() const { return splat(kPoints ? children() - 1 : index_mask_); }

    /// A sorting network. It needs no peak, so the next symbol can start before that is known.
    HWY_INLINE void sort(const float* log_weights) {
        static_assert(kGroups <= 2);
        const int points = children() / width();
        Slots best = sorted_children(log_weights, 0);
        for (int c = 1; c < points; ++c) {
            const Slots next = sorted_children(log_weights, c);
            for (int g = 0; g < kGroups; ++g) {
                best.groups[g] = hn::Max(best.groups[g], reversed(next.groups[kGroups - 1 - g]));
            }
            if (c + 1 < points || particles_ < width()) best = finish_sorting(best);
        }
        for (int g = 0; g < kGroups; ++g) sorted_.groups[g] = hn::And(best.groups[g], index_mask());
    }

    HWY_INLINE void rank() {
        int32_t* HWY_RESTRICT slots = ranks_.data();
        const int count = children();
        int32_t* HWY_RESTRICT keys = keys_.data();
        for (int i = 0; i < count; i += kLanes) {
            // The child's number in the lowest bits breaks ties.
            const Ints key = hn::AndNot(splat(kMostToRank - 1), load(keys + i));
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

    void bisect() {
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
                    chosen_[filled++] = names_[child];
                }
            }
        }
    }

    const int particles_, groups_, points_;
    const int32_t index_mask_;
    Aligned<int32_t> keys_, ranks_;
    /// Each child as point << 16 | parent, and the same for the child in each slot.
    Aligned<int32_t> names_, chosen_;
    /// What sort() has in place of `chosen_`: the children's numbers.
    Slots sorted_{};
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
