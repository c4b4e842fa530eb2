// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::pfeq {

/// Turns soft bits that name points into the soft bits of the steps between them. It takes the
/// bits, and successive points, to be independent.
class DifferentialDecoder {
public:
    explicit DifferentialDecoder(const Modulation& alphabet)
        : values_(alphabet.values()), size_(alphabet.size()), bits_(alphabet.bits_per_symbol()) {}

    /// The same points without differential coding, under the names that decode() expects.
    static Modulation plain(const Modulation& alphabet) {
        std::vector<int32_t> names(alphabet.size());
        for (int c = 0; c < alphabet.size(); ++c) names[c] = name(c, alphabet.size());
        const Modulation named(alphabet.points(), names);
        return alphabet.real() ? named : named.as_complex();
    }

    void reset() { previous_ = {1}; }

    /// Rewrites one symbol's soft bits.
    void decode(float* llr) {
        Distribution now, steps;
        std::fill_n(steps.begin(), size_, 0.0);
        std::fill_n(now.begin(), size_, 1.0);
        for (int b = 0; b < bits_; ++b) {
            const double odds = std::exp(llr[b]);
            for (int c = 0; c < size_; ++c) now[c] *= bit(name(c, size_), b) ? odds : 1;
        }
        for (int from = 0; from < size_; ++from) {
            for (int to = 0; to < size_; ++to) {
                steps[to - from + (to < from ? size_ : 0)] += previous_[from] * now[to];
            }
        }
        for (int b = 0; b < bits_; ++b) {
            double sums[2] = {};
            for (int step = 0; step < size_; ++step) sums[bit(values_[step], b)] += steps[step];
            llr[b] = std::clamp(static_cast<float>(std::log(sums[1] / sums[0])), -kMaxLlr, kMaxLlr);
        }
        std::copy_n(now.begin(), size_, previous_.begin());
    }

private:
    using Distribution = std::array<double, kMaxPoints>;

    /// A Gray code, where the size allows, so that doubt between neighbours is doubt in one bit.
    static int name(int point, int size) { return size & (size - 1) ? point : point ^ point >> 1; }
    int bit(int value, int b) const { return value >> (bits_ - 1 - b) & 1; }

    const std::vector<int32_t> values_;
    const int size_, bits_;
    Distribution previous_ = {1};
};

}  // namespace gr::pfeq
