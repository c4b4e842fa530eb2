// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/coloured_noise.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::pfeq {
namespace {

constexpr size_t kOrder = 8;
using Lags = std::array<std::complex<double>, kOrder + 1>;

/// Over the usable samples, tapered so that a strong band does not leak into the rest.
Lags autocorrelation(const Complex* samples, size_t count) {
    const float ramp = std::min<float>(4 * kOrder, count / 2.0f);
    std::vector<std::complex<double>> tapered(kOrder + count);
    double weight = 1e-9;
    for (size_t n = 0; n < count; ++n) {
        if (!std::isfinite(samples[n].real())) continue;
        const float taper = std::min(1.0f, std::min(n + 1, count - n) / ramp);
        tapered[kOrder + n] = taper * samples[n];
        weight += taper * taper;
    }
    Lags sums{};
    for (size_t n = kOrder; n < tapered.size(); ++n) {
        for (size_t lag = 0; lag <= kOrder; ++lag) sums[lag] += tapered[n] * conj(tapered[n - lag]);
    }
    for (auto& sum : sums) sum /= weight;
    return sums;
}

}  // namespace

double evidence_as_coloured_noise(const Complex* samples, size_t count, double floor) {
    const Lags correlation = autocorrelation(samples, count);
    // Levinson's recursion gives the whitening filter, and the power of its output.
    Lags filter{1};
    double expected = correlation[0].real() + floor;
    for (size_t order = 1; order <= kOrder; ++order) {
        std::complex<double> reflection = 0;
        for (size_t i = 0; i < order; ++i) reflection -= filter[i] * correlation[order - i];
        reflection /= expected;
        const Lags before = filter;
        for (size_t i = 1; i <= order; ++i) filter[i] += reflection * conj(before[order - i]);
        expected *= 1 - std::norm(reflection);
    }
    double seen = expected;
    for (const auto& tap : filter) seen -= floor * std::norm(tap);
    return -std::log(M_PI * expected) - seen / expected;
}

}  // namespace gr::pfeq
