// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <complex>

#include "dsp/band_matrix.h"

namespace gr::pfeq::gsm {

/// The sum of a conj(b). VOLK's unaligned kernel rounds alike wherever the arrays lie.
inline std::complex<float> correlate(const std::complex<float>* a, const std::complex<float>* b,
                                     int count) {
    std::complex<float> sum;
    volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, a, b, count);
    return sum;
}

inline float energy(const std::complex<float>* values, int count) {
    return correlate(values, values, count).real();
}

}  // namespace gr::pfeq::gsm
