// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/frame_kernels.h>

#include <algorithm>

#include "simd/wide_vectors.h"

namespace gr::pfeq {

/// Complex numbers with their real and imaginary parts apart, the layout in which compilers
/// vectorise their products.
struct Planar {
    explicit Planar(size_t size) : re(size), im(size) {}
    Planar(const Complex* values, size_t size) : Planar(size) {
        for (size_t i = 0; i < size; ++i) set(i, values[i]);
    }

    Complex operator[](size_t i) const { return {re[i], im[i]}; }
    void set(size_t i, Complex value) {
        re[i] = value.real();
        im[i] = value.imag();
    }

    /// this[at + i] += factor * other[from + i], for i below `count`.
    void add_scaled(size_t at, Complex factor, const Planar& other, size_t from, size_t count) {
        float* __restrict out_re = &re[at], * __restrict out_im = &im[at];
        const float *in_re = &other.re[from], *in_im = &other.im[from];
        for (size_t i = 0; i < count; ++i) {
            out_re[i] += factor.real() * in_re[i] - factor.imag() * in_im[i];
            out_im[i] += factor.real() * in_im[i] + factor.imag() * in_re[i];
        }
    }

    /// this[at + i] += a[from_a + i] * b[from_b + i], for i below `count`.
    void add_products(size_t at, const Planar& a, size_t from_a, const Planar& b, size_t from_b,
                      size_t count) {
        float* __restrict out_re = &re[at], * __restrict out_im = &im[at];
        const float *a_re = &a.re[from_a], *a_im = &a.im[from_a];
        const float *b_re = &b.re[from_b], *b_im = &b.im[from_b];
        for (size_t i = 0; i < count; ++i) out_re[i] += a_re[i] * b_re[i] - a_im[i] * b_im[i];
        for (size_t i = 0; i < count; ++i) out_im[i] += a_re[i] * b_im[i] + a_im[i] * b_re[i];
    }

    std::vector<float> re, im;
};

/// kGroup complex sums.
struct Groups {
    /// Adds conj(a[from_a + i]) b[from_b + i] to sum i.
    void add_inner(const Planar& a, size_t from_a, const Planar& b, size_t from_b) {
        const Group a_re = group_at(a.re[from_a]), a_im = group_at(a.im[from_a]);
        const Group b_re = group_at(b.re[from_b]), b_im = group_at(b.im[from_b]);
        re += a_re * b_re + a_im * b_im;
        im += a_re * b_im - a_im * b_re;
    }
    Complex total() const { return {re[0] + re[1] + re[2] + re[3], im[0] + im[1] + im[2] + im[3]}; }

    Group re, im;
};

/// Fills `rows` with the lines between knots, which are `rank` apart in memory.
inline void interpolate(const Complex* knots, int rank, int spacing, Planar& rows) {
    const int count = static_cast<int>(rows.re.size());
    for (int first = 0; first < count; first += spacing, knots += rank) {
        const Complex start = *knots, slope = (knots[rank] - start) / static_cast<float>(spacing);
        for (int t = 0; t < std::min(spacing, count - first); ++t) {
            rows.set(first + t, start + slope * static_cast<float>(t));
        }
    }
}

}  // namespace gr::pfeq
