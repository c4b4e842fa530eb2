// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/fading_dynamics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "base/require.h"

namespace gr::pfeq {
namespace {

using Matrix = std::array<std::array<double, kMaxArOrder>, kMaxArOrder>;

// a * b', for the unused rows and columns are zero.
Matrix times_transpose(const Matrix& a, const Matrix& b) {
    Matrix product{};
    for (int i = 0; i < kMaxArOrder; ++i) {
        for (int j = 0; j < kMaxArOrder; ++j) {
            for (int k = 0; k < kMaxArOrder; ++k) product[i][j] += a[i][k] * b[j][k];
        }
    }
    return product;
}

// Sums F^k G G' F'^k over all k, doubling the number of terms in each round.
bool stationary_covariance(const FadingDynamics& dynamics, Matrix& sum) {
    const int order = dynamics.order;
    Matrix step{};
    for (int a = 0; a < order; ++a) {
        for (int b = 0; b < order; ++b) {
            step[a][b] = dynamics.feedback[b] + (b >= a ? 1 : 0);
            sum[a][b] = 1;
        }
    }
    for (int round = 0; round < 48; ++round) {
        const Matrix later = times_transpose(step, times_transpose(step, sum));
        Matrix transposed{};
        double size = 0;
        for (int a = 0; a < order; ++a) {
            for (int b = 0; b < order; ++b) {
                sum[a][b] += later[a][b];
                transposed[a][b] = step[b][a];
                size += std::abs(step[a][b]);
            }
        }
        if (size < 1e-20) return true;
        step = times_transpose(step, transposed);
    }
    return false;
}

// By the Durand-Kerner iteration.
std::vector<std::complex<double>> poles(const std::vector<double>& ar) {
    std::vector<std::complex<double>> roots;
    for (size_t i = 0; i < ar.size(); ++i) {
        roots.push_back(std::pow(std::complex<double>(0.4, 0.9), static_cast<int>(i)));
    }
    for (int round = 0; round < 200; ++round) {
        for (auto& root : roots) {
            std::complex<double> value = 1, spread = 1;
            for (double coefficient : ar) value = value * root - coefficient;
            for (const auto& other : roots) spread *= &other == &root ? 1 : root - other;
            if (spread != 0.0) root -= value / spread;
        }
    }
    return roots;
}

}  // namespace

void feedback_of(const double* ar, int order, double* feedback) {
    // h[k-1] = x0 - x1 and h[k-2] = x0 - 2 x1 + x2.
    const double second = order > 1 ? ar[1] : 0, third = order > 2 ? ar[2] : 0;
    const double on_state[] = {ar[0] + second + third, -second - 2 * third, third};
    for (int a = 0; a < order; ++a) feedback[a] = on_state[a] - 1;
}

void ar_of(const double* feedback, int order, double* ar) {
    const double third = order > 2 ? feedback[2] + 1 : 0;
    const double second = order > 1 ? -(feedback[1] + 1) - 2 * third : 0;
    const double all[] = {feedback[0] + 1 - second - third, second, third};
    std::copy_n(all, order, ar);
}

FadingDynamics fading_dynamics(const std::vector<double>& ar) {
    require_range("the number of ar coefficients", ar.size(), 1, kMaxArOrder);
    FadingDynamics dynamics;
    if (ar == std::vector<double>{1.0}) return dynamics;

    const int order = dynamics.order = static_cast<int>(ar.size());
    feedback_of(ar.data(), order, dynamics.feedback);

    Matrix covariance{};
    require(stationary_covariance(dynamics, covariance),
            "ar must describe stable fading, with every pole inside the unit circle; "
            "use ar=(1,) for a static channel, or give doppler instead");
    dynamics.drive_variance = 1 / covariance[0][0];
    for (int a = 0; a < order; ++a) {
        for (int b = 0; b < order; ++b) {
            dynamics.covariance[a][b] = covariance[a][b] * dynamics.drive_variance;
        }
    }
    return dynamics;
}

std::vector<double> oversample_ar(const std::vector<double>& ar, int steps) {
    if (steps == 1 || ar == std::vector<double>{1.0}) return ar;
    std::vector<std::complex<double>> polynomial = {1.0};
    for (const auto& pole : poles(ar)) {
        const auto slower = std::pow(pole, 1.0 / steps);
        polynomial.push_back(0.0);
        for (size_t i = polynomial.size() - 1; i > 0; --i) {
            polynomial[i] -= slower * polynomial[i - 1];
        }
    }
    std::vector<double> refitted;
    for (size_t i = 1; i < polynomial.size(); ++i) refitted.push_back(-polynomial[i].real());
    return refitted;
}

}  // namespace gr::pfeq
