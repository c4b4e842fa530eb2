// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::pfeq {

constexpr int kMaxTaps = 32;
constexpr int kMaxArOrder = 3;
constexpr int kMaxSamplesPerSymbol = 16;

/// What an equalizer is told about a fading channel, in the units of its input:
///
///     y[k] = sum_i h_i[k] s[k - i] + noise,   h_i[k] = sum_j ar[j] h_i[k - 1 - j] + drive.
struct ChannelModel {
    /// The mean of |h_i|^2, one for each tap.
    std::vector<double> tap_powers = {1.0};
    /// One step a symbol. The poles lie inside the unit circle; {1} is a static channel.
    std::vector<double> ar = {1.0};
    /// The mean of |noise|^2 in each sample.
    double noise_variance = 0.01;
    /// Multiplies the log-likelihood. Below 1, it allows for noise that samples have in common.
    double likelihood_scale = 1.0;
    /// Heavy tails: the share of samples that an impulse hits, and its power over the noise's.
    double impulse_probability = 0.0;
    double impulse_ratio = 300.0;

    double total_power() const;
    /// Throws std::invalid_argument, naming the field at fault.
    void validate() const;
};

/// AR coefficients, of order 1 to 3, for tracking Jakes fading whose largest Doppler shift is
/// `doppler` cycles a symbol.
std::vector<double> ar_from_doppler(double doppler, int order = 2);

}  // namespace gr::pfeq
