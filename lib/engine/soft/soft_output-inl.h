// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include "model/prior.h"
#include "simd/across_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Turns weighted hypotheses about one symbol into its posterior mean and its soft bits.
class SoftOutput {
public:
    /// Sums over hypotheses, still spread over the lanes. Beyond 4 bits a symbol, kBits is
    /// kMaxBitsPerSymbol, and the last are spare.
    template <int kBits>
    struct Sums {
        Complexes symbol;
        Floats zero[kBits], one[kBits];
    };

    explicit SoftOutput(const Modulation& alphabet)
        : points_(alphabet),
          pair_{alphabet.points()[0], alphabet.points()[1]},
          bits_(alphabet.bits_per_symbol()),
          differential_(alphabet.differential()) {
        const int spare = bits_ > 4 ? kMaxBitsPerSymbol - bits_ : 0;
        for (int c = 0; c < alphabet.size(); ++c) values_[c] = alphabet.values()[c] << spare;
    }

    template <int kBits>
    HWY_INLINE int bits() const {
        return kBits > 4 ? bits_ : kBits;
    }

    const PointTable& points() const { return points_; }

    template <int kBits>
    HWY_INLINE static Sums<kBits> empty() {
        Sums<kBits> sums;
        sums.symbol = {zeros(), zeros()};
        for (int b = 0; b < kBits; ++b) sums.zero[b] = sums.one[b] = zeros();
        return sums;
    }

    /// Adds hypotheses that sent `point`, whose index is `index`, after the index `previous`.
    template <int kBits>
    HWY_INLINE void add(Sums<kBits>& sums, Floats weight, Complexes point, Ints index,
                        Ints previous) const {
        sums.symbol = add_product(sums.symbol, point, weight);
        if (differential_) index = step_between(previous, index, points_.size());
        const Ints value = lookup_by_point(values_, 1 << kBits, index);
        for (int b = 0; b < kBits; ++b) {
            const FloatMask set = for_floats(hn::TestBit(value, splat(1 << (kBits - 1 - b))));
            sums.one[b] = sums.one[b] + hn::IfThenElseZero(set, weight);
            sums.zero[b] = sums.zero[b] + hn::IfThenZeroElse(set, weight);
        }
    }

    /// Writes the symbol and each bit's odds, which odds_to_llr() completes.
    template <int kBits>
    HWY_INLINE void write(const Sums<kBits>& sums, Complex* symbol, float* odds) const {
        const auto [re, im, zero, one] =
            sums_of(sums.symbol.re, sums.symbol.im, sums.zero[0], sums.one[0]);
        *symbol = Complex(re, im) * (1 / (zero + one + 2 * kTiny));
        odds[0] = (one + kTiny) / (zero + kTiny);
        for (int b = 1; b < bits<kBits>(); ++b) {
            odds[b] = (sum_of(sums.one[b]) + kTiny) / (sum_of(sums.zero[b]) + kTiny);
        }
    }

    /// add() and write() for two points, given the weights of the hypotheses that sent each.
    template <int kGroups>
    HWY_INLINE void write_binary(const Floats (&weights)[2][kGroups], const int32_t* previous,
                                 Complex* symbol, float* odds) const {
        Floats first = weights[0][0], second = weights[1][0], zero = zeros(), one = zeros();
        for (int g = 0; g < kGroups; ++g) {
            if (g > 0) first = first + weights[0][g], second = second + weights[1][g];
            const Ints before = hn::And(load(previous + g * kLanes), splat(int32_t{differential_}));
            const FloatMask first_is_one = for_floats(before != splat(values_[0]));
            const Floats ones = hn::IfThenElse(first_is_one, weights[0][g], weights[1][g]);
            const Floats others = hn::IfThenElse(first_is_one, weights[1][g], weights[0][g]);
            one = g > 0 ? one + ones : ones;
            zero = g > 0 ? zero + others : others;
        }
        const auto sums = sums_of(first, second, zero, one);
        *symbol = (pair_[0] * sums[0] + pair_[1] * sums[1]) * (1 / (sums[0] + sums[1] + 2 * kTiny));
        *odds = (sums[3] + kTiny) / (sums[2] + kTiny);
    }

    static void odds_to_llr(float* values, size_t count) {
        const auto llr = [](Floats odds) HWY_ATTR {
            return hn::Clamp(fast_log(odds), splat(-kMaxLlr), splat(kMaxLlr));
        };
        size_t first = 0;
        for (; first + kLanes <= count; first += kLanes) {
            hn::StoreU(llr(hn::LoadU(df, values + first)), df, values + first);
        }
        for (; first < count; ++first) values[first] = hn::GetLane(llr(splat(values[first])));
    }

private:
    static constexpr float kTiny = 1e-18f;

    PointTable points_;
    Complex pair_[2];
    alignas(64) int32_t values_[kMaxPoints] = {};
    int bits_;
    bool differential_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
