// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Complex arithmetic on short vectors, whose lanes are one survivor's taps or its candidates.

#include "engine/trackers/beliefs.h"
#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Vectors of at most kMost floats. In a row, the imaginary parts lie `width` behind the real ones.
template <int kMost>
struct ShortLanes {
    using Tag = hn::CappedTag<float, kMost>;
    using Real = hn::Vec<Tag>;
    static constexpr int kCount = static_cast<int>(hn::MaxLanes(Tag()));

    struct Pair {
        Real re, im;
    };

    static HWY_INLINE Real all(float x) { return hn::Set(Tag(), x); }
    static HWY_INLINE Pair all(Complex x) { return {all(x.real()), all(x.imag())}; }
    static HWY_INLINE Pair none() { return {hn::Zero(Tag()), hn::Zero(Tag())}; }
    static HWY_INLINE Real read(const float* from) { return hn::Load(Tag(), from); }
    static HWY_INLINE Pair read(const float* row, int width) {
        return {read(row), read(row + width)};
    }
    static HWY_INLINE void write(Real x, float* to) { hn::Store(x, Tag(), to); }
    static HWY_INLINE void write(Pair x, float* row, int width) {
        write(x.re, row);
        write(x.im, row + width);
    }

    static HWY_INLINE Pair plus(Pair a, Pair b) { return {a.re + b.re, a.im + b.im}; }
    static HWY_INLINE Pair times(Pair a, Real b) { return {a.re * b, a.im * b}; }
    /// sum + a b
    static HWY_INLINE Pair add(Pair sum, Pair a, Real b) {
        return {hn::MulAdd(a.re, b, sum.re), hn::MulAdd(a.im, b, sum.im)};
    }
    static HWY_INLINE Pair add(Pair sum, Pair a, Pair b) {
        return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
                hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
    }
    /// sum - a b
    static HWY_INLINE Pair subtract(Pair sum, Pair a, Pair b) {
        return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
                hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
    }
    static HWY_INLINE Pair conjugate(Pair a) { return {a.re, hn::Neg(a.im)}; }
    /// a conj(b)
    static HWY_INLINE Pair against(Pair a, Pair b) {
        return {hn::MulAdd(a.im, b.im, a.re * b.re), hn::NegMulAdd(a.re, b.im, a.im * b.re)};
    }
    static HWY_INLINE Real power(Pair a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }

    static HWY_INLINE float sum(Real x) { return hn::GetLane(hn::SumOfLanes(Tag(), x)); }
    static HWY_INLINE float least(Real x) { return hn::GetLane(hn::MinOfLanes(Tag(), x)); }

    /// Writes the sum of the lanes as two floats.
    static HWY_INLINE void write_sum(Pair x, float* to) {
#if HWY_TARGET == HWY_SCALAR
        to[0] = hn::GetLane(x.re);
        to[1] = hn::GetLane(x.im);
#else
        write_even_and_odd(
            hn::InterleaveLower(Tag(), x.re, x.im) + hn::InterleaveUpper(Tag(), x.re, x.im), to);
#endif
    }

    /// `x` with `first` in its first lane.
    static HWY_INLINE Pair with_first(Pair first, Pair x) {
        const auto lane = hn::FirstN(Tag(), 1);
        return {hn::IfThenElse(lane, first.re, x.re), hn::IfThenElse(lane, first.im, x.im)};
    }

    /// Moves a row up by one place, a vector at a time. `carry` starts as none().
    static HWY_INLINE Pair delayed(Pair x, Pair& carry) {
        if constexpr (kCount > 1) {
            const hn::RebindToSigned<Tag> ints;
            const auto before = hn::IndicesFromVec(
                Tag(), hn::And(hn::Iota(ints, kCount - 1), hn::Set(ints, kCount - 1)));
            x = {hn::TableLookupLanes(x.re, before), hn::TableLookupLanes(x.im, before)};
        }
        const Pair moved = with_first(carry, x);
        carry = x;
        return moved;
    }

    /// To 1e-6, for positive normal numbers.
    static HWY_INLINE Real log(Real x) { return fast_log(x); }

#if HWY_TARGET != HWY_SCALAR
private:
    template <class Vector>
    static HWY_INLINE void write_even_and_odd(Vector x, float* to) {
        const hn::DFromV<Vector> tag;
        if constexpr (hn::MaxLanes(tag) == 2) {
            hn::StoreU(x, tag, to);
        } else {
            const hn::Half<decltype(tag)> half;
            write_even_and_odd(hn::LowerHalf(half, x) + hn::UpperHalf(half, x), to);
        }
    }
#endif
};

using CandidateLanes = ShortLanes<Candidates::kStep>;

/// Beliefs::run_alone(), given how to score the one survivor's candidates and how to advance it.
template <class Score, class Advance>
HWY_INLINE int run_alone_with(const Beliefs& beliefs, LoneRun& run, int sps, int width, Score score,
                              Advance advance) {
    using Few = CandidateLanes;
    const Candidates* candidates = run.candidates;
    const float no_cost = 0;
    for (int k = 0; k < run.count; ++k) {
        const Complex* samples = run.samples + k * sps;
        alignas(64) float costs[Candidates::kMost];
        const float least = score(Offer{samples, &candidates, width, &no_cost, 1}, costs);
        auto rival = Few::all(kForbidden);
        uint32_t near = 0;
        for (int c = 0; c < width; c += Few::kCount) {
            const auto cost = Few::read(costs + c);
            const auto is_near = cost <= Few::all(least + run.reach);
            uint8_t mask[8] = {};
            hn::StoreMaskBits(Few::Tag(), is_near, mask);
            near |= uint32_t{mask[0]} << c;
            rival = hn::Min(rival, hn::IfThenElse(is_near, Few::all(kForbidden), cost));
        }
        if (hwy::PopCount(near) != 1 || !run.usual.accepts(least)) return k;
        const int lane = __builtin_ctz(near);
        run.commons[k] = beliefs.common_cost();
        advance(samples, Birth{0, {candidates->re[lane], candidates->im[lane]}});
        run.lanes[k] = static_cast<uint8_t>(lane);
        run.costs[k] = least;
        run.margins[k] = Few::least(rival) - least;
    }
    return run.count;
}

/// The squared distance between row a, and row b times `turn`.
template <class Lanes>
HWY_INLINE float row_distance(const float* a, const float* b, int width, Complex turn) {
    auto sum = Lanes::all(0.0f);
    for (int i = 0; i < width; i += Lanes::kCount) {
        sum = sum + Lanes::power(Lanes::subtract(Lanes::read(a + i, width),
                                                 Lanes::read(b + i, width), Lanes::all(turn)));
    }
    return Lanes::sum(sum);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
