// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

#include "base/aligned.h"
#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// How many vectors hold one number for each of `particles`.
constexpr int groups_for(int particles) {
    return (particles + kLanes - 1) / kLanes;
}

/// The state of all particles. Lanes are particles: a group of kLanes of them is an array of
/// vectors, one row for each number that a particle holds.
class ParticleRows {
public:
    ParticleRows(int particles, int rows)
        : groups_(groups_for(particles)),
          rows_(rows),
          current_(size_t{1} * groups_ * rows * kLanes),
          previous_(current_.size()) {}

    int groups() const { return groups_; }
    Floats* group(int g) { return vectors(current_.data()) + g * rows_; }
    const Floats* group(int g) const { return vectors(current_.data()) + g * rows_; }
    void clear() { std::fill(current_.begin(), current_.end(), 0.0f); }

    /// The mean under `weights` of element `index`, as get() counts them.
    template <class T>
    HWY_INLINE auto mean(const float* weights, int index) const {
        T sum = promote<T>(zeros());
        for (int g = 0; g < groups_; ++g) {
            sum = add_product(sum, get<T>(group(g), index), load(weights + g * kLanes));
        }
        return sum_of(sum);
    }

    /// Makes particle n a copy of parents[n], unless `parents` is null. Rows are copied bit for
    /// bit, so they may hold integers. A `kRows` other than 0 promises the number of rows.
    template <int kRows = 0>
    HWY_INLINE void inherit(const int32_t* parents) {
        if (!parents) return;
        current_.swap(previous_);
        const int rows = kRows ? kRows : rows_, groups = groups_;
        const Floats* HWY_RESTRICT from = vectors(previous_.data());
        for (int g = 0; g < groups; ++g) {
            Floats* HWY_RESTRICT to = group(g);
            const int32_t* own = parents + g * kLanes;
            const Ints indices = load(own);
            if (groups == 1) {
                for (int r = 0; r < rows; ++r) to[r] = permute(from[r], indices);
                return;
            }
            // One pass for each group that holds a parent: permutes cost far less than gathers.
            const Ints sources = hn::ShiftRightSame(indices, kLaneBits);
            int source = own[0] >> kLaneBits;
            for (int r = 0; r < rows; ++r) to[r] = permute(from[source * rows + r], indices);
            for (IntMask missing = sources != splat(source); !hn::AllFalse(di, missing);) {
                source = own[hn::FindFirstTrue(di, missing)] >> kLaneBits;
                const IntMask here = sources == splat(source);
                for (int r = 0; r < rows; ++r) {
                    to[r] = hn::IfThenElse(for_floats(here),
                                           permute(from[source * rows + r], indices), to[r]);
                }
                missing = hn::AndNot(here, missing);
            }
        }
    }

private:
    static constexpr int kLaneBits = __builtin_ctz(kLanes);

    int groups_, rows_;
    Aligned<float> current_, previous_;
};

/// Shifts `newest` into a history of `length` symbols, newest first.
template <class T>
HWY_INLINE void push_symbol(Floats* history, int length, T newest) {
    for (int i = length - 1; i > 0; --i) put(history, i, get<T>(history, i - 1));
    if (length > 0) put(history, 0, newest);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
