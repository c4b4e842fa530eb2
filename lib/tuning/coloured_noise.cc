// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/coloured_noise.h"

#include <algorithm>
#include <cmath>

#include "dsp/whitening.h"

namespace gr::pfeq {
namespace {

constexpr size_t kOrder = 8;
using Lags = WhiteningFilter<kOrder>::Lags;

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
    Lags correlation = autocorrelation(samples, count);
    correlation[0] += floor;
    const auto [filter, expected] = WhiteningFilter<kOrder>(correlation);
    double seen = expected;
    for (const auto& tap : filter) seen -= floor * std::norm(tap);
    return -std::log(M_PI * expected) - seen / expected;
}

}  // namespace gr::pfeq
