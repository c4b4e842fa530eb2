// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include <climits>

#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Finds the particles whose recent symbols agree. The heaviest of each such class is its heir.
/// A `kGroups` other than 0 promises that size.
template <int kGroups>
class PathMerger {
public:
    PathMerger(const FilterConfig& config, int depth, bool merge_rotations)
        : particles_(config.particles),
          points_(config.alphabet.size()),
          symbol_bits_(config.alphabet.bits_per_symbol()),
          first_place_mask_(merge_rotations ? config.alphabet.rotations() - 1 : 0),
          words_((depth * symbol_bits_ + 31) / 32),
          last_word_mask_(static_cast<int32_t>(~0u >> (-depth * symbol_bits_ & 31))),
          paths_(particles_, 1 + words_),
          keys_(groups() * kLanes),
          claims_(keys_.size()) {
        const auto& places = config.alphabet.ring_places();
        std::copy(places.begin(), places.end(), ring_places_);
        size_t buckets = 4;
        while (buckets < 4 * keys_.size()) buckets *= 2;
        buckets_.resize(buckets);
    }

    void reset() {
        paths_.clear();
        place_mask_ = first_place_mask_;
    }

    /// Until the next reset().
    void tell_rotations_apart() { place_mask_ = 0; }

    /// Whether a stream that starts with `point` differs by more than a rotation from one that
    /// starts with an earlier point.
    bool starts_own_class(int point) const { return (ring_places_[point] & place_mask_) == 0; }

    /// Follows the particles as Tracker::advance() does. False if no two that have weight agree.
    HWY_INLINE bool follow(const int32_t* parents, const int32_t* points, const float* weights) {
        extend(parents, points);
        if constexpr (kGroups == 0) return true;
        Ints keys[kGroups ? kGroups : 1];
        for (int g = 0; g < kGroups; ++g) {
            const IntMask alive = for_ints(load(weights + g * kLanes) > zeros());
            keys[g] = hn::IfThenElse(alive, load(keys_.data() + g * kLanes),
                                     lane_numbers(INT_MIN + g * kLanes));
        }
        IntMask agree = hn::FirstN(di, 0);
        for (int g = 0; g < kGroups; ++g) {
            for (int other = 0; other <= g; ++other) {
                const int first = other == g ? 1 : 0, last = other == g ? kLanes / 2 : kLanes - 1;
#pragma GCC unroll 16
                for (int turn = first; turn <= last; ++turn) {
                    const Floats turned = permute(from_bits(keys[other]), lane_numbers(turn));
                    agree = hn::Or(agree, keys[g] == bits_of(turned));
                }
            }
        }
        return !hn::AllFalse(di, agree);
    }

    /// Writes, for each particle, its heir's slot and the whole weight of its class.
    HWY_INLINE void merge(const float* weights, int32_t* heirs, float* class_weights) {
        if (groups() <= kMostGroupsToPair) {
            compare_pairs(weights, heirs, class_weights);
        } else {
            hash(weights, heirs, class_weights);
        }
    }

private:
    static constexpr int kMostGroupsToPair = 4;
    static constexpr int kSlotMask = kMostGroupsToPair * kLanes - 1;

    HWY_INLINE int groups() const { return kGroups ? kGroups : paths_.groups(); }

    HWY_INLINE Ints place_of(Ints points) const {
        return lookup_by_point(ring_places_, points_, points);
    }

    HWY_INLINE Ints change_of_place(Ints before, Ints place) const {
        const Ints mask = splat(place_mask_);
        return hn::Or(hn::AndNot(mask, place), hn::And(place - before, mask));
    }

    /// extend() for one group and one word, without the copies.
    HWY_INLINE void extend_word(Ints parents, Ints points) {
        Floats* path = paths_.group(0);
        const Ints place = place_of(points);
        const Ints older = hn::ShiftLeftSame(bits_of(permute(path[1], parents)), symbol_bits_);
        const Ints change = change_of_place(bits_of(permute(path[0], parents)), place);
        const Ints word = hn::And(hn::Or(older, change), splat(last_word_mask_));
        path[0] = from_bits(place);
        path[1] = from_bits(word);
        store(word, keys_.data());
    }

    /// Row 0 is the last point's place; the rest is a shift register of changes of place. Paths
    /// longer than a word are compared by a hash, which joins strangers once in 2^32.
    HWY_INLINE void extend(const int32_t* parents, const int32_t* points) {
        const hn::RebindToUnsigned<IntTag> du;
        if constexpr (kGroups == 1) {
            if (words_ == 1) return extend_word(load(parents), load(points));
        }
        paths_.inherit(parents);
        for (int g = 0; g < groups(); ++g) {
            Floats* path = paths_.group(g);
            const Ints place = place_of(load(points + g * kLanes));
            auto carry = hn::BitCast(du, change_of_place(bits_of(path[0]), place));
            path[0] = from_bits(place);
            auto key = hn::BitCast(du, words_ ? splat(0) : lane_numbers(g * kLanes));
            for (int w = 1; w <= words_; ++w) {
                const auto old = hn::BitCast(du, path[w]);
                auto word = hn::Or(hn::ShiftLeftSame(old, symbol_bits_), carry);
                if (w == words_) word = hn::And(word, hn::BitCast(du, splat(last_word_mask_)));
                path[w] = hn::BitCast(df, word);
                carry = hn::ShiftRightSame(old, 32 - symbol_bits_);
                if (w > 1) key = hn::Xor(key, hn::ShiftRight<15>(key)) * hn::Set(du, 0x9E3779B1u);
                key = key + word;
            }
            store(hn::BitCast(di, key), keys_.data() + g * kLanes);
        }
    }

    HWY_INLINE void compare_pairs(const float* weights, int32_t* heirs, float* class_weights) {
        const int width = groups() * kLanes;
        const int32_t* HWY_RESTRICT keys = keys_.data();
        int32_t* HWY_RESTRICT claims = claims_.data();
        for (int n = 0; n < width; n += kLanes) {
            // A claim is a weight with its slot in the lowest bits, so the largest names the heir.
            const Ints weight = hn::AndNot(splat(kSlotMask), bits_of(load(weights + n)));
            store(hn::Or(weight, lane_numbers(n)), claims + n);
        }
        for (int n = 0; n < width; n += kLanes) {
            const Ints key = load(keys + n);
            Floats sum = zeros();
            Ints best = splat(0);
#pragma GCC unroll 8
            for (int other = 0; other < width; ++other) {
                const IntMask same = key == splat(keys[other]);
                sum = sum + hn::IfThenElseZero(for_floats(same), splat(weights[other]));
                best = hn::Max(best, hn::IfThenElseZero(same, splat(claims[other])));
            }
            store(hn::And(best, splat(kSlotMask)), heirs + n);
            store(sum, class_weights + n);
        }
    }

    void hash(const float* weights, int32_t* heirs, float* class_weights) {
        const int width = groups() * kLanes;
        const size_t mask = buckets_.size() - 1;
        std::fill(buckets_.begin(), buckets_.end(), -1);
        std::fill_n(class_weights, width, 0.0f);
        for (int n = 0; n < width; ++n) {
            size_t bucket = (static_cast<uint32_t>(keys_[n]) * 0x9E3779B1u >> 17) & mask;
            while (buckets_[bucket] >= 0 && keys_[buckets_[bucket]] != keys_[n]) {
                bucket = (bucket + 1) & mask;
            }
            if (buckets_[bucket] < 0 || weights[n] > weights[buckets_[bucket]])
                buckets_[bucket] = n;
            claims_[n] = static_cast<int32_t>(bucket);
        }
        for (int n = 0; n < width; ++n) {
            heirs[n] = buckets_[claims_[n]];
            class_weights[heirs[n]] += weights[n];
        }
        for (int n = 0; n < width; ++n) class_weights[n] = class_weights[heirs[n]];
    }

    alignas(64) int32_t ring_places_[kMaxPoints] = {};
    const int particles_, points_, symbol_bits_, first_place_mask_, words_;
    int place_mask_ = first_place_mask_;
    const int32_t last_word_mask_;
    ParticleRows paths_;
    Aligned<int32_t> keys_, claims_;
    std::vector<int32_t> buckets_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
