// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/channel_model.h>

#include <complex>

#include "base/require.h"

// Impulse responses, in the order of StreamShape::channel_size.

namespace gr::pfeq {

inline double energy_of(const std::complex<float>* values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; ++i) sum += std::norm(std::complex<double>(values[i]));
    return sum;
}

/// How many symbols the taps span. Throws std::invalid_argument unless they can be a channel.
inline int checked_span(const std::vector<std::complex<float>>& taps, int samples_per_symbol) {
    require_range("sps", samples_per_symbol, 1, kMaxSamplesPerSymbol);
    require(taps.size() % samples_per_symbol == 0,
            "the channel needs a whole number of symbols' taps: a multiple of sps");
    require_range("taps", taps.size() / samples_per_symbol, 1, kMaxTaps);
    require(std::isfinite(energy_of(taps.data(), taps.size())),
            "the channel's taps must be finite");
    return static_cast<int>(taps.size()) / samples_per_symbol;
}

/// Replaces the taps `in_use` by as many others, and returns the power that they give a sample.
inline double replace_taps(std::vector<std::complex<float>>& in_use,
                           const std::vector<std::complex<float>>& taps, int samples_per_symbol) {
    require(taps.size() == in_use.size(),
            "a running equalizer keeps its number of taps, " + std::to_string(in_use.size()));
    checked_span(taps, samples_per_symbol);
    in_use = taps;
    return energy_of(taps.data(), taps.size()) / samples_per_symbol;
}

}  // namespace gr::pfeq
