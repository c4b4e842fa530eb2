// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(PFEQ_SOFT_OUTPUT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PFEQ_SOFT_OUTPUT_INL_H
#undef PFEQ_SOFT_OUTPUT_INL_H
#else
#define PFEQ_SOFT_OUTPUT_INL_H
#endif

#include <gnuradio/pfeq/equalizer.h>

#include "engine/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Turns weighted hypotheses about one symbol into its posterior mean and its soft bits.
class SoftOutput {
public:
    /// Sums over hypotheses, still spread over the lanes.
    template <int kBits>
    struct Sums {
        Complexes symbol;
        Floats zero[kBits], one[kBits];
    };

    explicit SoftOutput(const Alphabet& alphabet)
        : points_(alphabet), differential_(alphabet.differential()) {
        std::copy(alphabet.values().begin(), alphabet.values().end(), values_);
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
        if (differential_) {
            index = index - previous;
            index = index + hn::And(hn::BroadcastSignBit(index), splat(points_.size()));
        }
        const Ints value = lookup_by_point(values_, 1 << kBits, index);
        for (int b = 0; b < kBits; ++b) {
            const FloatMask set = for_floats(hn::TestBit(value, splat(1 << (kBits - 1 - b))));
            sums.one[b] = sums.one[b] + hn::IfThenElseZero(set, weight);
            sums.zero[b] = sums.zero[b] + hn::IfThenZeroElse(set, weight);
        }
    }

    /// Writes the symbol and each bit's odds, which odds_to_llr() completes.
    template <int kBits>
    HWY_INLINE static void write(const Sums<kBits>& sums, Complex* symbol, float* odds) {
        constexpr float kTiny = 1e-18f;
        float total = 0;
        for (int b = 0; b < kBits; ++b) {
            const float zero = sum_of(sums.zero[b]) + kTiny, one = sum_of(sums.one[b]) + kTiny;
            odds[b] = one / zero;
            total = one + zero;
        }
        *symbol = sum_of(sums.symbol) / total;
    }

    static void odds_to_llr(float* values, size_t count) {
        for (size_t first = 0; first < count; first += kLanes) {
            alignas(64) float lanes[kLanes] = {};
            const size_t used = std::min<size_t>(kLanes, count - first);
            for (size_t i = 0; i < used; ++i) lanes[i] = values[first + i];
            store(hn::Clamp(fast_log(load(lanes)), splat(-kMaxLlr), splat(kMaxLlr)), lanes);
            for (size_t i = 0; i < used; ++i) values[first + i] = lanes[i];
        }
    }

private:
    PointTable points_;
    alignas(64) int32_t values_[kMaxPoints] = {};
    bool differential_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
