// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::pfeq {

/// At `t` symbols from its peak, with an area of 1.
inline double root_raised_cosine(double t, double rolloff) {
    // Steps off the removable singularities.
    if (std::abs(t) < 1e-6 || std::abs(std::abs(4 * rolloff * t) - 1) < 1e-6) t += 1e-5;
    const double x = 4 * rolloff * t;
    return (std::sin(M_PI * t * (1 - rolloff)) + x * std::cos(M_PI * t * (1 + rolloff))) /
           (M_PI * t * (1 - x * x));
}

}  // namespace gr::pfeq
