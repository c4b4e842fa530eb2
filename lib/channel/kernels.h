// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/modulation.h>

#include <string>

namespace gr::pfeq::channel {

/// The channel works on this many samples at a time.
constexpr int kChunk = 256;
/// Kernels finish their last vectors, so that every sample meets the same arithmetic wherever the
/// stream is cut. Their float arrays need this many spare elements at the end.
constexpr int kOverrun = 64;

/// Complex numbers with their parts apart, as vectors want them.
struct Planes {
    float *re, *im;
    Planes operator+(int offset) const { return {re + offset, im + offset}; }
};

template <int kSize>
struct PlaneArray {
    alignas(64) float re[kSize + kOverrun] = {};
    alignas(64) float im[kSize + kOverrun] = {};
    Planes operator+(int offset) { return {re + offset, im + offset}; }
};
using Chunk = PlaneArray<kChunk>;

struct Kernels {
    /// out[k] = sum_i weights[i] in[k + i]
    void (*correlate)(Planes in, const float* weights, int length, Planes out, int count);
    /// The cubic B-spline on knots[0 to 3], at first + k step, from 0 to 1 between the middle two.
    void (*spline)(Planes knots, float first, float step, Planes out, int count);
    /// sum[k] += a[k] b[k]
    void (*add_products)(Planes a, Planes b, Planes sum, int count);
    /// Box and Muller's transform, in place: from re in (0, 1] and im in [-1, 1] to unit variance.
    void (*make_gaussian)(Planes uniform, int count);
};

/// For one of simd_targets(), or for the fastest if `simd` is empty.
Kernels kernels_for(const std::string& simd);

}  // namespace gr::pfeq::channel
