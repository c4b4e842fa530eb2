// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/clock_guess.h"

#include <cmath>

namespace gr::pfeq {
namespace {

constexpr int kSegment = 16;

/// The upper band edge times the lower one's conjugate, summed over each segment.
std::vector<std::complex<double>> edge_products(const Run& run, Position from) {
    std::vector<std::complex<double>> sums;
    for (Position first = from + 2; first + kSegment + 2 <= run.end(); first += kSegment) {
        std::complex<double> sum = 0;
        for (Position at = first; at < first + kSegment; ++at) {
            // A triangular window, turned to a quarter of the sample rate either way.
            const Complex* x = run.samples(at);
            const std::complex<double> even = 4.0f * x[0] - 2.0f * (x[2] + x[-2]);
            const std::complex<double> odd =
                Complex(0, 1) * (3.0f * (x[1] - x[-1]) - (x[3] - x[-3]));
            const std::complex<double> product = (even - odd) * std::conj(even + odd);
            if (std::isfinite(product.real())) sum += product;
        }
        sums.push_back(sum);
    }
    return sums;
}

}  // namespace

std::optional<double> guess_clock_error(const Run& run, Position from, double largest) {
    const auto sums = edge_products(run, from);
    if (sums.size() < 8) return std::nullopt;
    const double step = 1.0 / (32 * kSegment * sums.size());
    double best = 0, peak = 0, total = 0;
    for (double error = -largest; error <= largest; error += step) {
        const auto turn = std::polar(1.0, 2 * M_PI * error * kSegment);
        std::complex<double> line = 0;
        for (const auto& sum : sums) line = line * turn + sum;
        if (std::norm(line) > peak) peak = std::norm(line), best = error;
    }
    for (const auto& sum : sums) total += std::norm(sum);
    const bool stands_out = peak > 7 * (total - peak / sums.size());
    return stands_out ? std::optional(best) : std::nullopt;
}

}  // namespace gr::pfeq
