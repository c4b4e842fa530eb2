// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/frame_kernels.h>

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

    std::vector<float> re, im;
};

/// Gain j at a row, from the knots on either side.
inline Complex gain_at(const Complex* gains, int rank, int spacing, int j, int row) {
    const Complex* before = gains + row / spacing * rank + j;
    return *before + (before[rank] - *before) * (static_cast<float>(row % spacing) / spacing);
}

}  // namespace gr::pfeq
