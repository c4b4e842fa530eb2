// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

namespace gr::pfeq {

constexpr int kBankSize = 8;

/// How well one model explains samples whose symbols have been decided. Means are over symbols.
struct ModelFit {
    /// The sum of the log-likelihoods, with outliers clipped: they are mostly wrong decisions.
    double log_likelihood = 0;
    /// The mean of |innovation|^2 over its expected variance: 1 if the noise level is right.
    double surprise = 0;
    /// For each tap, the mean of |estimate|^2, and of the estimate's variance.
    std::vector<double> tap_energies, tap_variances;
    /// One for each sample, with outliers clipped.
    std::vector<Complex> innovations;
};

struct BankInput {
    /// Of AR order 2, and with the same number of taps.
    ChannelModel models[kBankSize];
    /// count * samples_per_symbol, not finite where erased.
    const Complex* samples;
    /// `count` of them, and as many before the first as the channel remembers.
    const Complex* symbols;
    int count;
};

/// Runs a Kalman filter for each model, one in each lane. `config` is resolved.
/// The innovations are kept only for the model that fits best, whose index is returned.
int fit_models(const FilterConfig& config, const BankInput& input, ModelFit (&fits)[kBankSize]);

}  // namespace gr::pfeq
