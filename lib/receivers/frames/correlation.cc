// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/frame_kernels.h>
#include <volk/volk.h>

#include <algorithm>

#include "base/denormals.h"
#include "receivers/frames/planar.h"
#include "simd/wide_vectors.h"

namespace gr::pfeq {

void write_powers(const Complex* values, size_t count, float* powers) {
    const FlushDenormals flush_denormals;
    volk_32fc_magnitude_squared_32f_u(powers, values, static_cast<unsigned>(count));
}

PFEQ_WIDE_VECTORS std::vector<Complex> correlate_blocks(const Complex* samples,
                                                        const Complex* symbols,
                                                        const std::vector<int32_t>& edges,
                                                        int delays) {
    const FlushDenormals flush_denormals;
    const Planar input(samples, 2 * (edges.back() - 1) + delays);
    Planar sums((edges.size() - 1) * delays);
    for (size_t b = 0; b + 1 < edges.size(); ++b) {
        for (int k = edges[b]; k < edges[b + 1]; ++k) {
            if (symbols[k] == 0.0f) continue;
            sums.add_scaled(b * delays, std::conj(symbols[k]), input, 2 * k, delays);
        }
    }
    std::vector<Complex> result(sums.re.size());
    for (size_t i = 0; i < result.size(); ++i) result[i] = sums[i];
    return result;
}

PFEQ_WIDE_VECTORS std::vector<Complex> correlate_taps(const Complex* samples, size_t count,
                                                      const std::vector<float>& taps) {
    const FlushDenormals flush_denormals;
    std::vector<Complex> result(std::max(count + 1, taps.size()) - taps.size());
    const float* in = reinterpret_cast<const float*>(samples);
    float* __restrict out = reinterpret_cast<float*>(result.data());
    constexpr size_t kChunk = 1024;  // Stays in the first-level cache.
    for (size_t first = 0; first < 2 * result.size(); first += kChunk) {
        const size_t end = std::min(first + kChunk, 2 * result.size());
        for (size_t i = 0; i < taps.size(); ++i) {
            const float tap = taps[i];
            for (size_t n = first; n < end; ++n) out[n] += tap * in[n + 2 * i];
        }
    }
    return result;
}

}  // namespace gr::pfeq
