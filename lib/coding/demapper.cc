// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/coding.h>

#include <algorithm>
#include <cmath>

#include "base/require.h"

namespace gr::pfeq {

SoftSymbols demap(const Modulation& alphabet, const Complex* matched, const float* precisions,
                  const float* prior, size_t count) {
    require(!alphabet.differential(), "differential symbols cannot be demapped one by one");
    // No point is taken for impossible. This is below any that a prior can bring back.
    constexpr double kLeastLog = -120;
    const int size = alphabet.size(), width = alphabet.bits_per_symbol();
    const std::vector<Complex>& points = alphabet.points();
    const std::vector<int32_t>& values = alphabet.values();
    const auto bit = [&](int point, int i) { return values[point] >> (width - 1 - i) & 1; };
    SoftSymbols soft{std::vector<Complex>(count), std::vector<float>(count),
                     std::vector<float>(count * width)};
    for (size_t k = 0; k < count; ++k, prior += width) {
        double weights[kMaxPoints], total = 0, energy = 0;
        for (int x = 0; x < size; ++x) {
            weights[x] = 2 * (std::conj(points[x]) * matched[k]).real() -
                         precisions[k] * std::norm(points[x]);
            for (int i = 0; i < width; ++i) weights[x] += bit(x, i) * prior[i];
        }
        const double best = *std::max_element(weights, weights + size);
        std::complex<double> mean;
        for (int x = 0; x < size; ++x) {
            total += weights[x] = std::exp(std::max(weights[x] - best, kLeastLog));
            mean += weights[x] * std::complex<double>(points[x]);
            energy += weights[x] * std::norm(points[x]);
        }
        soft.means[k] = Complex(mean /= total);
        soft.variances[k] = static_cast<float>(std::max(energy / total - std::norm(mean), 0.0));
        for (int i = 0; i < width; ++i) {
            double sums[2] = {};
            for (int x = 0; x < size; ++x) sums[bit(x, i)] += weights[x];
            soft.extrinsic[k * width + i] = std::log(sums[1] / sums[0]) - prior[i];
        }
    }
    return soft;
}

}  // namespace gr::pfeq
