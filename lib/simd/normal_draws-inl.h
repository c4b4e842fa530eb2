// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// A run of random numbers for each particle of a vector, from the counters of uniform_of().
class Draws {
public:
    explicit Draws(Ints counters) : counters_(counters) {}

    HWY_INLINE Floats uniform() {
        counters_ = counters_ + splat(kMaxParticles);
        return uniform_of(counters_);
    }

    /// Circular Gaussian of variance 1, by the method of Box and Muller.
    HWY_INLINE Complexes normal() {
        const Floats radius = hn::Sqrt(hn::Abs(fast_log(splat(1.0f) - uniform())));
        // Half the angle keeps the polynomials short. They are good to 1e-4.
        const Floats half = hn::MulSub(uniform(), splat(3.14159265f), splat(1.57079633f));
        const Floats square = half * half;
        const auto series = [square](float c0, float c1, float c2) HWY_ATTR {
            return hn::MulAdd(hn::MulAdd(splat(c2), square, splat(c1)), square, splat(c0));
        };
        const Floats sine = half * series(0.9996968f, -0.1656731f, 0.0075144f);
        const Floats cosine =
            hn::MulAdd(square, series(-0.4999356f, 0.0415070f, -0.0012758f), splat(1.0f));
        return Complexes{cosine, sine} * Complexes{cosine, sine} * radius;
    }

private:
    Ints counters_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
