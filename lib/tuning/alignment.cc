// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/alignment.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {

std::optional<Match> match(const Run& first, const Run& second, int rotations) {
    constexpr int kReach = 8;
    const Position from = std::max(first.begin(), second.begin()) + kReach + 1;
    const Position to = std::min(first.decided(), second.decided()) - kReach;
    std::optional<Match> best;
    float strongest = std::max(24.0f, 0.2f * static_cast<float>(to - from));
    for (int shift = -kReach; shift <= kReach; ++shift) {
        // Steps from symbol to symbol agree even where one run has slipped a rotation.
        Complex steps = 0, sum = 0, last = 0;
        for (Position at = from; at < to; ++at) {
            const Complex product = first.symbol(at) * std::conj(second.symbol(at + shift));
            steps += product * std::conj(last);
            sum += last = product;
        }
        if (std::abs(steps) <= strongest) continue;
        strongest = std::abs(steps);
        const double sector = 2 * M_PI / rotations;
        best = {shift, Complex(std::polar(1.0, sector * std::round(std::arg(sum) / sector)))};
    }
    return best;
}

int FirstPathAlignment::delay(const Hypothesis& hypothesis, Position age) {
    // Long enough for a first path to come out of a slow fade.
    constexpr Position kOpenToDoubt = 4608, kSettlesAfter = 8192;
    const auto& powers = hypothesis.tap_powers;
    const double least = std::min(hypothesis.noise_variance, 0.03 * hypothesis.total_power());
    const auto is_path = [&](double power) { return power >= least; };
    const int first =
        static_cast<int>(std::find_if(powers.begin(), powers.end(), is_path) - powers.begin());
    const int span =
        static_cast<int>(powers.rend() - std::find_if(powers.rbegin(), powers.rend(), is_path)) -
        first;

    if (span != span_) span_ = span, since_ = age;
    // Later, only paths that have all moved together are a slip of ours, and not a new channel.
    const bool realign = age < kOpenToDoubt || span == settled_span_;
    if (age < kOpenToDoubt || age - since_ > kSettlesAfter) {
        if (realign || hypothesis.delay == -first) settled_span_ = span;
    }
    return realign ? -first : hypothesis.delay;
}

}  // namespace gr::pfeq
