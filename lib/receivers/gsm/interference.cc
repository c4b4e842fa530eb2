// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/interference.h"

namespace gr::pfeq::gsm {
namespace {

constexpr int kOrder = 2;
/// The share of the noise that prediction must remove. White noise reaches it once in 10^4 bursts.
constexpr double kWorthwhile = 0.07;

/// What would spill beyond the end is dropped: the last taps are nearly empty.
template <size_t kSize>
void filter(const Vector<kOrder>& predictor, std::array<Complex, kSize>& values) {
    const auto original = values;
    for (size_t lag = 1; lag <= kOrder; ++lag) {
        const Complex weight(predictor[lag - 1]);
        for (size_t k = lag; k < kSize; ++k) values[k] -= weight * original[k - lag];
    }
}

}  // namespace

Whitened whiten(const Received& samples, const BurstChannel& channel, const Received& residual) {
    Whitened white{samples, channel};
    const Complex* rows = &residual[kFirstFullRow];
    const double total = energy(rows, kFullRows) + 1e-12;
    Vector<kOrder> correlations;
    Hermitian<kOrder> toeplitz{};
    for (int i = 0; i < kOrder; ++i) {
        correlations[i] = correlate(rows + i + 1, rows, kFullRows - i - 1);
        correlations[i] /= total;
        toeplitz[i][i] = 1;
        for (int j = 0; j < i; ++j) toeplitz[i][j] = correlations[i - j - 1];
    }
    const Vector<kOrder> predictor = Cholesky<kOrder>(toeplitz).solve(correlations);
    double removed = 0;
    for (int i = 0; i < kOrder; ++i) removed += (std::conj(correlations[i]) * predictor[i]).real();
    if (removed < kWorthwhile) return white;

    filter(predictor, white.samples);
    filter(predictor, white.channel.taps);
    filter(predictor, white.channel.slope);
    white.channel.noise *= static_cast<float>(std::max(1 - removed, 0.05));
    return white;
}

}  // namespace gr::pfeq::gsm
