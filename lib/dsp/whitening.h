// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>

namespace gr::pfeq {

/// The filter that takes from a signal all that its past predicts, by Levinson's recursion.
template <size_t kOrder>
struct WhiteningFilter {
    using Lags = std::array<std::complex<double>, kOrder + 1>;

    explicit WhiteningFilter(const Lags& correlation) : output_power(correlation[0].real()) {
        for (size_t order = 1; order <= kOrder; ++order) {
            std::complex<double> reflection = 0;
            for (size_t i = 0; i < order; ++i) reflection -= taps[i] * correlation[order - i];
            reflection /= output_power;
            const Lags before = taps;
            for (size_t i = 1; i <= order; ++i) taps[i] += reflection * conj(before[order - i]);
            output_power *= 1 - std::norm(reflection);
        }
    }

    Lags taps{1};
    double output_power;
};

}  // namespace gr::pfeq
