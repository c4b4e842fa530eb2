// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

// u^T P conj(u) below this shows that rounding has made P indefinite.
constexpr float kSmallestSpread = -1e-3f;

/// The matrix P of recursive least squares for y = sum_i w_i u_i + error, one for each lane.
///
/// T is the type of the regressors u. Only the lower triangle is kept, row after row, so P stays
/// Hermitian whatever the rounding.
template <class T, int kMaxSize>
struct InverseCorrelation {
    int size;

    int rows() const { return size * (size + 1) / 2 * kParts<T>; }

    /// Makes P diagonal in the lanes of `chosen`.
    void start(Floats* matrix, const float* diagonal, FloatMask chosen) const {
        for (int r = 0; r < rows(); ++r) matrix[r] = hn::IfThenZeroElse(chosen, matrix[r]);
        for (int i = 0; i < size; ++i) {
            Floats& entry = matrix[diagonal_row(i)];
            entry = hn::IfThenElse(chosen, splat(diagonal[i]), entry);
        }
    }

    HWY_INLINE Floats diagonal(const Floats* matrix, int i) const {
        return matrix[diagonal_row(i)];
    }

    HWY_INLINE Floats trace(const Floats* matrix) const {
        Floats sum = zeros();
        for (int i = 0; i < size; ++i) sum = sum + diagonal(matrix, i);
        return sum;
    }

    /// Writes P conj(u), and returns u^T P conj(u).
    HWY_INLINE Floats project(const Floats* matrix, const T* u, T* HWY_RESTRICT projected) const {
        for (int i = 0, index = 0; i < size; ++i, ++index) {
            const T own = u[i];
            T sum = conj(own) * diagonal(matrix, i);
            for (int j = 0; j < i; ++j, ++index) {
                const T entry = get<T>(matrix, index);
                sum = add_product(sum, entry, conj(u[j]));
                projected[j] = conj(add_product(conj(projected[j]), entry, own));
            }
            projected[i] = sum;
        }
        Floats spread = zeros();
        for (int i = 0; i < size; ++i) spread = spread + real_product(u[i], projected[i]);
        return spread;
    }

    /// Takes in the regressors u, and writes the gains: w_i moves by gains[i] times the error.
    /// P grows by `growth`, which is 1 over the forgetting factor, unless its trace has reached
    /// `largest_trace`: regressors that leave a direction unexcited would wind it up without end.
    /// Returns the lanes in which rounding has made P indefinite, and which need start().
    HWY_INLINE FloatMask update(Floats* HWY_RESTRICT matrix, const T* u, float growth,
                                float largest_trace, T* HWY_RESTRICT gains) const {
        T projected[kMaxSize];
        const Floats spread = project(matrix, u, projected);
        const FloatMask sound = spread > splat(kSmallestSpread);
        const Floats inverse = hn::IfThenElseZero(sound, splat(1.0f) / (spread + splat(1.0f)));
        const Floats factor =
            hn::IfThenElse(trace(matrix) < splat(largest_trace), splat(growth), splat(1.0f));
        for (int i = 0, index = 0; i < size; ++i) {
            const T gain = gains[i] = projected[i] * inverse;
            for (int j = 0; j <= i; ++j, ++index) {
                put(matrix, index,
                    sub_product(get<T>(matrix, index), gain, conj(projected[j])) * factor);
            }
            // The diagonal's imaginary part is rounding alone, and would grow without bound.
            if constexpr (kParts<T> == 2) matrix[diagonal_row(i) + 1] = zeros();
        }
        return hn::Not(sound);
    }

private:
    static int diagonal_row(int i) { return i * (i + 3) / 2 * kParts<T>; }
};

/// An InverseCorrelation whose lanes are all alike, which leaves them free to run down P's columns.
template <int kMaxSize>
struct SharedInverseCorrelation {
    int size;

    int rows() const { return 2 * size * parts(); }

    void start(Floats* matrix, const float* diagonal, FloatMask) const {
        for (int j = 0; j < size; ++j) {
            for (int v = 0; v < parts(); ++v) {
                const FloatMask own = for_floats(lane_numbers(v * kLanes) == splat(j));
                put(matrix, j * parts() + v,
                    Complexes{hn::IfThenElseZero(own, splat(diagonal[j])), zeros()});
            }
        }
    }

    HWY_INLINE FloatMask update(Floats* HWY_RESTRICT matrix, const Complexes* u, float growth,
                                float largest_trace, Complexes* HWY_RESTRICT gains) const {
        alignas(64) float re[kMaxSize], im[kMaxSize];
        for (int v = 0; v < parts(); ++v) {
            Complexes sum = {zeros(), zeros()};
            for (int j = 0; j < size; ++j) {
                sum = sum + get<Complexes>(matrix, j * parts() + v) * conj(u[j]);
            }
            store(sum.re, re + v * kLanes);
            store(sum.im, im + v * kLanes);
        }
        const auto projected = [&](int j) { return Complexes{splat(re[j]), splat(im[j])}; };
        Floats spread = zeros();
        float trace = 0;
        for (int j = 0; j < size; ++j) {
            spread = spread + real_product(u[j], projected(j));
            trace +=
                reinterpret_cast<const float*>(matrix + 2 * (j * parts() + j / kLanes))[j % kLanes];
        }
        const FloatMask sound = spread > splat(kSmallestSpread);
        const Floats inverse = hn::IfThenElseZero(sound, splat(1.0f) / (spread + splat(1.0f)));
        const Floats factor = splat(trace < largest_trace ? growth : 1.0f);
        for (int j = 0; j < size; ++j) {
            const Complexes b = projected(j);
            gains[j] = b * inverse;
            for (int v = 0; v < parts(); ++v) {
                const Complexes a = {load(re + v * kLanes), load(im + v * kLanes)};
                // a conj(b) must round as the conjugate of b conj(a) does, or P would drift from
                // Hermitian and blow up. Adding zero keeps the compiler from fusing one product.
                const Complexes outer = {
                    hn::MulAdd(a.re, b.re, hn::MulAdd(a.im, b.im, zeros())),
                    hn::MulAdd(a.im, b.re, zeros()) - hn::MulAdd(a.re, b.im, zeros())};
                const int index = j * parts() + v;
                put(matrix, index,
                    sub_product(get<Complexes>(matrix, index), outer, inverse) * factor);
            }
        }
        return hn::Not(sound);
    }

private:
    static_assert(kMaxSize % kLanes == 0);

    /// How many vectors a column takes.
    int parts() const { return (size + kLanes - 1) / kLanes; }
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
