// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <utility>
#include <vector>

#include "simd/wide_vectors.h"

namespace gr::pfeq {

/// As std::conj(), but a real number stays real.
template <class T>
T conjugate(T x) {
    if constexpr (std::is_floating_point_v<T>)
        return x;
    else
        return std::conj(x);
}

/// A positive definite Hermitian matrix that is zero from `width` places off its diagonal, and its
/// Cholesky factorisation. T is real or complex, in either precision. Rows end in spare zeros.
template <class T>
class Band {
public:
    using Value = T;
    using Real = decltype(std::abs(T()));

    Band(int size, int width)
        : size_(size),
          width_(width),
          stride_(width + kAtOnce),
          entries_(static_cast<size_t>(size) * stride_),
          reciprocals_(size) {}
    /// A full matrix.
    explicit Band(int size) : Band(size, size) {}

    /// Entries (i, i), (i, i + 1) and so on. Those beyond the last column must stay zero.
    Value* row(int i) { return &entries_[static_cast<size_t>(i) * stride_]; }
    const Value* row(int i) const { return &entries_[static_cast<size_t>(i) * stride_]; }

    void scale(Real factor) {
        for (Value& entry : entries_) entry *= factor;
    }

    /// Moves `share` of the way to a matrix of the same shape.
    void blend(const Band& other, Real share) {
        for (size_t i = 0; i < entries_.size(); ++i)
            entries_[i] += share * (other.entries_[i] - entries_[i]);
    }

    /// Adds weights[k] conj(v) v^T for each row v of `vectors`, which is as wide as this is large.
    PFEQ_WIDE_VECTORS void add_outer_products(const Band& vectors, const Real* weights) {
        for (int i = 0; i < size_; ++i) {
            for (int at = 0; at < reach(i); at += kAtOnce) {
                subtract(row(i) + at, vectors.size_, [&](int k) {
                    return std::pair(-weights[k] * vectors.row(k)[i], vectors.row(k) + i + at);
                });
            }
        }
    }

    /// Replaces A by the upper triangular U with U' U = A. No square of its diagonal is less than
    /// `least`, whatever the rounding. Any `x` becomes inverse(U') x, which here costs little.
    PFEQ_WIDE_VECTORS void factor(Real least = kLeastPivot, Value* x = nullptr) {
        for (int i = 0; i < size_; ++i) {
            Value* own = row(i);
            for (int at = 0; at < reach(i); at += kAtOnce) {
                const int count = std::min(i, width_ - 1 - at);
                subtract(own + at, count, [&](int k) {
                    const Value* above = row(i - count + k) + count - k;
                    return std::pair(*above, above + at);
                });
            }
            const Real pivot = std::max(std::real(own[0]), least);
            const Real scale = reciprocals_[i] = 1 / std::sqrt(pivot);
            for (int d = 1; d < reach(i); ++d) own[d] *= scale;
            own[0] = pivot * scale;
            if (x) substitute(i, x);
        }
    }

    /// After factor(), log det A.
    double log_determinant() const {
        double sum = 0, product = 1;
        for (Real reciprocal : reciprocals_) {
            product *= reciprocal;
            if (product > 1e100 || product < 1e-100) sum += std::log(std::exchange(product, 1));
        }
        return -2 * (sum + std::log(product));
    }

    /// After factor(), replaces x by inverse(U') x.
    void solve_lower(std::vector<Value>& x) const {
        for (int i = 0; i < size_; ++i) substitute(i, x.data());
    }

    /// After factor(), replaces x by inverse(U) x.
    template <class Vector>
    void solve_upper(Vector& x) const {
        for (int i = size_ - 1; i >= 0; --i) {
            Value sum = x[i];
            for (int d = reach(i) - 1; d > 0; --d) sum -= row(i)[d] * x[i + d];
            x[i] = sum * reciprocals_[i];
        }
    }

    /// Factors A, and returns inverse(A) x.
    template <class Vector>
    Vector solve(Vector x) {
        factor(kLeastPivot, x.data());
        solve_upper(x);
        return x;
    }

    /// After factor(), the band of inverse(A), by Takahashi's recurrence.
    PFEQ_WIDE_VECTORS Band inverse() const {
        Band result(size_, width_);
        for (int i = size_ - 1; i >= 0; --i) {
            const Value* top = row(i);
            const Real scale = reciprocals_[i];
            Value* out = result.row(i);
            for (int d = 1; d < reach(i); ++d) {
                const Value* below = result.row(i + d);
                Value mirrored = top[d] * below[0];
                for (int e = d + 1; e < reach(i); ++e) {
                    out[e] += top[d] * below[e - d];
                    mirrored += top[e] * std::conj(below[e - d]);
                }
                out[d] = -(out[d] + mirrored) * scale;
                out[0] -= (top[d] * std::conj(out[d])).real();
            }
            out[0] = (out[0] + scale) * scale;
        }
        return result;
    }

private:
    static constexpr Real kLeastPivot = 1e-30;
    /// Few enough sums stay in registers.
    static constexpr int kParts = sizeof(Value) / sizeof(Real), kGroups = 3,
                         kAtOnce = kGroups * kGroup / kParts;

    /// term(k) is a factor and a pointer. Subtracts conj(factor) times the kAtOnce values there,
    /// for each k. It is spelled out in real numbers, since GCC does not vectorise std::complex.
    template <class Term>
    static void subtract(Value* from, int count, Term term) {
        GroupOf<Real> by_real[kGroups] = {}, by_imaginary[kGroups] = {};
        for (int k = 0; k < count; ++k) {
            const auto [factor, values] = term(k);
            for (int g = 0; g < kGroups; ++g) {
                const auto group = reinterpret_cast<const GroupOf<Real>*>(values)[g];
                by_real[g] += std::real(factor) * group;
                if constexpr (kParts == 2) by_imaginary[g] += std::imag(factor) * group;
            }
        }
        for (int g = 0; g < kGroups; ++g) {
            const GroupOf<Real> x = by_imaginary[g], turned = {x[1], -x[0], x[3], -x[2]};
            reinterpret_cast<GroupOf<Real>*>(from)[g] -=
                kParts == 2 ? by_real[g] + turned : by_real[g];
        }
    }

    void substitute(int i, Value* x) const {
        Value sum = x[i];
        for (int d = std::min(i, width_ - 1); d > 0; --d)
            sum -= conjugate(row(i - d)[d]) * x[i - d];
        x[i] = sum * reciprocals_[i];
    }

    int reach(int i) const { return std::min(width_, size_ - i); }

    int size_, width_, stride_;
    std::vector<Value> entries_;
    /// Of U's diagonal.
    std::vector<Real> reciprocals_;
};

using BandMatrix = Band<std::complex<double>>;

}  // namespace gr::pfeq
