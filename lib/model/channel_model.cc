// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/channel_model.h>

#include <cmath>
#include <numeric>

#include "base/require.h"
#include "model/fading_dynamics.h"

namespace gr::pfeq {

double ChannelModel::total_power() const {
    return std::accumulate(tap_powers.begin(), tap_powers.end(), 0.0);
}

void ChannelModel::validate() const {
    require_range("taps", tap_powers.size(), 1, kMaxTaps);
    for (double power : tap_powers) {
        require(std::isfinite(power) && power >= 0, "tap_powers must be finite and not negative");
    }
    require(total_power() > 0, "tap_powers must not all be zero");
    require_positive("noise_variance", noise_variance);
    require(likelihood_scale > 0 && likelihood_scale <= 1,
            "likelihood_scale must be above 0 and at most 1");
    require(impulse_probability >= 0 && impulse_probability <= 0.5,
            "impulse_probability must be from 0 to 0.5");
    require(impulse_ratio >= 2 && impulse_ratio <= 1e8, "impulse_ratio must be from 2 to 1e8");
    fading_dynamics(ar);
}

std::vector<double> ar_from_doppler(double doppler, int order) {
    require_range("ar_order", order, 1, kMaxArOrder);
    require(doppler >= 0 && doppler <= 0.2, "doppler must be from 0 to 0.2 of the symbol rate");
    if (doppler == 0) return {1.0};
    // Jakes' spectrum has an RMS frequency of doppler / sqrt 2. The floor keeps the poles apart
    // from the unit circle in double precision.
    const double rms = 2 * M_PI * std::max(doppler, order == 3 ? 1e-5 : 1e-7) / std::sqrt(2.0);
    // A first-order filter lags a smooth fade, so it is told of more than the true change a step.
    if (order == 1) return {std::exp(-std::pow(rms, 4.0 / 3.0))};
    if (order == 2) {
        const double radius = 1 - 0.15 * rms;
        return {2 * radius * std::cos(rms), -radius * radius};
    }
    // A resonance towards the spectrum's edge, and a real pole to fill its middle.
    const double radius = 1 - 0.1 * rms, real_pole = std::exp(-0.5 * rms);
    const double sum = 2 * radius * std::cos(1.25 * rms), product = radius * radius;
    return {sum + real_pole, -(product + sum * real_pole), product * real_pole};
}

}  // namespace gr::pfeq
