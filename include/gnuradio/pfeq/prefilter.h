// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/modulation.h>

#include <vector>

namespace gr::pfeq {

constexpr int kMaxPrefilterLength = 1024;

enum class PrefilterCriterion {
    /// The whitened matched filter: an all-pass, which leaves the noise white and Gaussian.
    zero_forcing,
    /// Trades a little interference from later symbols for less noise and a stronger first tap.
    mmse,
};

/// A filter that moves a channel's energy to its first tap. For symbols s of unit energy,
///
///     sum_j forward[j] y[k samples_per_symbol + delay() - j]
///         = sum_i response[i] s[k - i] + error.
struct Prefilter {
    /// An ordinary FIR filter, in the order of convolution.
    std::vector<Complex> forward;
    /// Minimum-phase, one tap a symbol, and starting with 1. The rest is the feedback filter.
    std::vector<Complex> response;
    /// The mean of |error|^2: the noise, and the interference that `response` leaves out.
    double noise_variance = 0;

    int delay() const { return static_cast<int>(forward.size()) - 1; }
};

/// The prefilter that spans `length` symbols, for the impulse response `taps` in white noise, by
/// the cepstral factorisation of Ho (2006), appendix D. Zeros on the unit circle are allowed.
/// `length` is at least the channel's; five times that is usually enough.
///
/// Throws std::invalid_argument unless there are 1 to kMaxTaps symbols of finite taps, not all
/// zero, and `noise_variance` is finite and not negative.
Prefilter design_prefilter(const std::vector<Complex>& taps, double noise_variance,
                           PrefilterCriterion criterion, int length, int samples_per_symbol = 1);

}  // namespace gr::pfeq
