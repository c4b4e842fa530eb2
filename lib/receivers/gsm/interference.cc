// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/whitening.h"

#include "receivers/gsm/burst_channel.h"

namespace gr::pfeq::gsm {
namespace {

constexpr int kOrder = 2;
/// The share of the noise that prediction must remove. White noise reaches it once in 10^4 bursts.
constexpr double kWorthwhile = 0.07;

/// What would spill beyond the end is dropped: the last taps are nearly empty.
template <size_t kSize>
void filter(const WhiteningFilter<kOrder>& whitener, std::array<Complex, kSize>& values) {
    const auto original = values;
    for (size_t lag = 1; lag <= kOrder; ++lag) {
        const Complex weight(whitener.taps[lag]);
        for (size_t k = lag; k < kSize; ++k) values[k] += weight * original[k - lag];
    }
}

}  // namespace

Whitened whiten(const Received& samples, const BurstChannel& channel, const Received& residual) {
    Whitened white{samples, channel};
    const Complex* rows = &residual[kFirstFullRow];
    WhiteningFilter<kOrder>::Lags lags;
    for (int i = 0; i <= kOrder; ++i) lags[i] = correlate(rows + i, rows, kFullRows - i);
    lags[0] += 1e-12;
    const WhiteningFilter<kOrder> whitener(lags);
    const double left = whitener.output_power / lags[0].real();
    if (left > 1 - kWorthwhile) return white;

    filter(whitener, white.samples);
    filter(whitener, white.channel.taps);
    filter(whitener, white.channel.slope);
    white.channel.noise *= static_cast<float>(std::max(left, 0.05));
    return white;
}

}  // namespace gr::pfeq::gsm
