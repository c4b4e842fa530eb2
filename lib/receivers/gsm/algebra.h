// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "simd/wide_vectors.h"

namespace gr::pfeq::gsm {

/// The sum of a conj(b). VOLK's unaligned kernel rounds alike wherever the arrays lie.
inline std::complex<float> correlate(const std::complex<float>* a, const std::complex<float>* b,
                                     int count) {
    std::complex<float> sum;
    volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, a, b, count);
    return sum;
}

inline float energy(const std::complex<float>* values, int count) {
    return correlate(values, values, count).real();
}

template <int kSize>
using Vector = std::array<std::complex<double>, kSize>;
/// Only the lower triangle is used.
template <int kSize>
using Hermitian = std::array<Vector<kSize>, kSize>;

/// A Vector with its real and imaginary parts apart, which suits vector instructions.
template <int kSize>
class SplitVector {
public:
    std::complex<double> operator[](size_t i) const {
        return {re_[i / kGroup][i % kGroup], im_[i / kGroup][i % kGroup]};
    }

    void set(size_t i, std::complex<double> value) {
        re_[i / kGroup][i % kGroup] = value.real();
        im_[i / kGroup][i % kGroup] = value.imag();
    }

    void scale(double factor) {
        for (int g = 0; g < kGroups; ++g) re_[g] *= factor, im_[g] *= factor;
    }

    /// Adds factor(k) others[k] for each k from `first` to before `end`.
    template <class Factor>
    void add_combination(const SplitVector* others, int first, int end, Factor factor) {
        // Few enough sums stay in registers.
        constexpr int kAtOnce = kGroups % 3 ? 1 : 3;
        for (int at = 0; at < kGroups; at += kAtOnce) {
            DoubleGroup re[kAtOnce], im[kAtOnce];
            for (int g = 0; g < kAtOnce; ++g) re[g] = re_[at + g], im[g] = im_[at + g];
            for (int k = first; k < end; ++k) {
                const std::complex<double> f = factor(k);
                for (int g = 0; g < kAtOnce; ++g) {
                    const DoubleGroup a = others[k].re_[at + g], b = others[k].im_[at + g];
                    re[g] += f.real() * a - f.imag() * b;
                    im[g] += f.real() * b + f.imag() * a;
                }
            }
            for (int g = 0; g < kAtOnce; ++g) re_[at + g] = re[g], im_[at + g] = im[g];
        }
    }

private:
    static constexpr int kGroups = (kSize + kGroup - 1) / kGroup;
    DoubleGroup re_[kGroups] = {}, im_[kGroups] = {};
};

/// A positive definite matrix as L L'.
template <int kSize>
class Cholesky {
public:
    explicit Cholesky(const Hermitian<kSize>& matrix) {
        for (int j = 0; j < kSize; ++j) {
            for (int i = j; i < kSize; ++i) columns_[j].set(i, matrix[i][j]);
        }
        for (int j = 0; j < kSize; ++j) {
            columns_[j].add_combination(columns_, 0, j,
                                        [&](int k) { return -std::conj(lower(j, k)); });
            reciprocals_[j] = 1 / std::sqrt(std::max(lower(j, j).real(), 1e-12));
            columns_[j].scale(reciprocals_[j]);
        }
    }

    double log_determinant() const {
        double product = 1;
        for (double reciprocal : reciprocals_) product *= reciprocal;
        return -2 * std::log(product);
    }

    Vector<kSize> solve(Vector<kSize> x) const {
        for (int k = 0; k < kSize; ++k) {
            x[k] *= reciprocals_[k];
            for (int i = k + 1; i < kSize; ++i) x[i] -= lower(i, k) * x[k];
        }
        for (int i = kSize - 1; i >= 0; --i) {
            x[i] *= reciprocals_[i];
            for (int k = 0; k < i; ++k) x[k] -= std::conj(lower(i, k)) * x[i];
        }
        return x;
    }

    /// solve() for all the unit vectors at once.
    Hermitian<kSize> inverse() const {
        SplitVector<kSize> rows[kSize];
        for (int i = 0; i < kSize; ++i) rows[i].set(i, 1);
        for (int i = 0; i < kSize; ++i) {
            rows[i].add_combination(rows, 0, i, [&](int k) { return -lower(i, k); });
            rows[i].scale(reciprocals_[i]);
        }
        Hermitian<kSize> result;
        for (int i = kSize - 1; i >= 0; --i) {
            rows[i].add_combination(rows, i + 1, kSize,
                                    [&](int k) { return -std::conj(lower(k, i)); });
            rows[i].scale(reciprocals_[i]);
            for (int j = 0; j < kSize; ++j) result[i][j] = rows[i][j];
        }
        return result;
    }

private:
    std::complex<double> lower(int i, int j) const { return columns_[j][i]; }

    /// What lies above the diagonal has no meaning.
    SplitVector<kSize> columns_[kSize];
    /// Of L's diagonal.
    std::array<double, kSize> reciprocals_;
};

}  // namespace gr::pfeq::gsm
