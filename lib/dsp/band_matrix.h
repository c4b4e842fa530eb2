// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "simd/wide_vectors.h"

namespace gr::pfeq {

/// A positive definite Hermitian matrix that is zero from `width` places off its diagonal.
class BandMatrix {
public:
    using Value = std::complex<double>;

    BandMatrix(int size, int width)
        : size_(size), width_(width), entries_(static_cast<size_t>(size) * width) {}

    /// Entries (i, i), (i, i + 1) and so on.
    Value* row(int i) { return &entries_[static_cast<size_t>(i) * width_]; }
    const Value* row(int i) const { return &entries_[static_cast<size_t>(i) * width_]; }

    /// Replaces A by the upper triangular U with U' U = A. Returns log det A.
    PFEQ_WIDE_VECTORS double factor() {
        double log_determinant = 0;
        for (int i = 0; i < size_; ++i) {
            Value* top = row(i);
            const int length = reach(i);
            const double pivot = std::max(top[0].real(), 1e-30), scale = 1 / std::sqrt(pivot);
            log_determinant += std::log(pivot);
            top[0] = pivot;
            for (int d = 0; d < length; ++d) top[d] *= scale;
            for (int d = 1; d < length; ++d) {
                const Value share = std::conj(top[d]);
                subtract_scaled(row(i + d), share, top + d, length - d);
            }
        }
        return log_determinant;
    }

    /// After factor(), replaces x by inverse(U') x.
    void solve_lower(std::vector<Value>& x) const {
        for (int i = 0; i < size_; ++i) {
            const Value solved = x[i] /= row(i)[0].real();
            for (int d = 1; d < reach(i); ++d) x[i + d] -= std::conj(row(i)[d]) * solved;
        }
    }

    /// After factor(), replaces x by inverse(U) x.
    void solve_upper(std::vector<Value>& x) const {
        for (int i = size_ - 1; i >= 0; --i) {
            Value sum = x[i];
            for (int d = 1; d < reach(i); ++d) sum -= row(i)[d] * x[i + d];
            x[i] = sum / row(i)[0].real();
        }
    }

    /// After factor(), the band of inverse(A), by Takahashi's recurrence.
    PFEQ_WIDE_VECTORS BandMatrix inverse() const {
        BandMatrix result(size_, width_);
        for (int i = size_ - 1; i >= 0; --i) {
            const Value* top = row(i);
            const double scale = 1 / top[0].real();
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
    /// Spelled out in real numbers, since GCC does not vectorise products of std::complex.
    static void subtract_scaled(Value* to, Value factor, const Value* from, int count) {
        double* __restrict out = reinterpret_cast<double*>(to);
        const double* in = reinterpret_cast<const double*>(from);
        const double re = factor.real(), im = factor.imag(), minus_im = -im;
        for (int i = 0; i < 2 * count; i += 2) {
            out[i] -= re * in[i] + minus_im * in[i + 1];
            out[i + 1] -= re * in[i + 1] + im * in[i];
        }
    }

    int reach(int i) const { return std::min(width_, size_ - i); }

    int size_, width_;
    std::vector<Value> entries_;
};

}  // namespace gr::pfeq
