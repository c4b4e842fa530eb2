// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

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

/// A positive definite matrix as L L'.
template <int kSize>
class Cholesky {
public:
    explicit Cholesky(const Hermitian<kSize>& matrix) : lower_(matrix) {
        for (int i = 0; i < kSize; ++i) {
            for (int j = 0; j <= i; ++j) {
                std::complex<double> rest = lower_[i][j];
                for (int k = 0; k < j; ++k) rest -= lower_[i][k] * std::conj(lower_[j][k]);
                if (j < i) {
                    lower_[i][j] = rest * reciprocals_[j];
                } else {
                    reciprocals_[i] = 1 / std::sqrt(std::max(rest.real(), 1e-12));
                }
            }
        }
    }

    double log_determinant() const {
        double product = 1;
        for (double reciprocal : reciprocals_) product *= reciprocal;
        return -2 * std::log(product);
    }

    Vector<kSize> solve(Vector<kSize> x) const {
        for (int i = 0; i < kSize; ++i) {
            for (int k = 0; k < i; ++k) x[i] -= lower_[i][k] * x[k];
            x[i] *= reciprocals_[i];
        }
        for (int i = kSize - 1; i >= 0; --i) {
            x[i] *= reciprocals_[i];
            for (int k = 0; k < i; ++k) x[k] -= std::conj(lower_[i][k]) * x[i];
        }
        return x;
    }

    Hermitian<kSize> inverse() const {
        Hermitian<kSize> result;
        for (int j = 0; j < kSize; ++j) {
            Vector<kSize> unit{};
            unit[j] = 1;
            const Vector<kSize> column = solve(unit);
            for (int i = 0; i < kSize; ++i) result[i][j] = column[i];
        }
        return result;
    }

private:
    Hermitian<kSize> lower_;
    /// Of L's diagonal.
    std::array<double, kSize> reciprocals_;
};

}  // namespace gr::pfeq::gsm
