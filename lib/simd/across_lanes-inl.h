// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Sums and sorts across the lanes of vectors, with no branch and no trip through memory.

#include <array>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

HWY_INLINE std::array<float, 4> sums_of(Floats a, Floats b, Floats c, Floats d) {
    return {sum_of(a), sum_of(b), sum_of(c), sum_of(d)};
}

template <int kFlip, class Vector>
HWY_INLINE Vector flipped(Vector x) {
    return x;
}

template <int kBit, class Vector>
HWY_INLINE Vector by_lane_bit(Vector clear, Vector) {
    return clear;
}

#else

/// Lane n takes lane n xor kFlip.
template <int kFlip, class Vector>
HWY_INLINE Vector flipped(Vector x) {
    if constexpr (kFlip == 1) {
        return hn::Shuffle2301(x);
    } else if constexpr (kFlip == 2) {
        return hn::Shuffle1032(x);
    } else if constexpr (kFlip == 3) {
        return hn::Shuffle0123(x);
    } else if constexpr (kFlip == 4) {
        return hn::SwapAdjacentBlocks(x);
    } else {
        const Ints indices = hn::Xor(lane_numbers(0), splat(kFlip));
        return hn::TableLookupLanes(x, hn::IndicesFromVec(hn::DFromV<Vector>(), indices));
    }
}

/// `set` in the lanes whose number has kBit, and `clear` in the others.
template <int kBit, class Vector>
HWY_INLINE Vector by_lane_bit(Vector clear, Vector set) {
    const hn::DFromV<Vector> d;
    if constexpr (kBit == 1) {
        return hn::OddEven(set, clear);
    } else if constexpr (kBit == 2) {
        const hn::Repartition<uint64_t, decltype(d)> pairs;
        return hn::BitCast(d, hn::OddEven(hn::BitCast(pairs, set), hn::BitCast(pairs, clear)));
    } else if constexpr (kBit == 4) {
        return hn::OddEvenBlocks(set, clear);
    } else {
        return hn::ConcatUpperLower(d, set, clear);
    }
}

/// Four sums for little more than the price of one.
HWY_INLINE std::array<float, 4> sums_of(Floats a, Floats b, Floats c, Floats d) {
    const Floats ab = by_lane_bit<1>(a, b) + flipped<1>(by_lane_bit<1>(b, a));
    const Floats cd = by_lane_bit<1>(c, d) + flipped<1>(by_lane_bit<1>(d, c));
    Floats all = by_lane_bit<2>(ab, cd) + flipped<2>(by_lane_bit<2>(cd, ab));
    if constexpr (kLanes > 4) all = all + flipped<4>(all);
    if constexpr (kLanes > 8) all = all + flipped<8>(all);
    alignas(64) float lanes[kLanes];
    store(all, lanes);
    return {lanes[0], lanes[1], lanes[2], lanes[3]};
}

#endif

/// One stage of a bitonic sorting network: of two lanes kFlip apart, the first gets the greater.
template <int kFlip, int kBit>
HWY_INLINE Ints order_pairs(Ints x) {
    const Ints other = flipped<kFlip>(x);
    return by_lane_bit<kBit>(hn::Max(x, other), hn::Min(x, other));
}

/// Sorts each run of kRun lanes, greatest first, given that it rises and falls only once.
template <int kRun = kLanes>
HWY_INLINE Ints sort_bitonic(Ints x) {
    if constexpr (kRun == 1) {
        return x;
    } else {
        return sort_bitonic<kRun / 2>(order_pairs<kRun / 2, kRun / 2>(x));
    }
}

/// Sorts each run of kRun lanes, greatest first.
template <int kRun = kLanes>
HWY_INLINE Ints sort_lanes(Ints x) {
    if constexpr (kRun == 1) {
        return x;
    } else {
        return sort_bitonic<kRun / 2>(order_pairs<kRun - 1, kRun / 2>(sort_lanes<kRun / 2>(x)));
    }
}

HWY_INLINE Ints reversed(Ints x) {
    return flipped<kLanes - 1>(x);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
