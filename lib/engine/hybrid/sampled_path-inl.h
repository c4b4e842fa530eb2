// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/normal_draws-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// One channel path for each particle of a vector, and the Gaussian posterior of the coefficients
/// that explain it. As in FadingDynamics, the path is kept as differences, and the coefficients
/// feed them back into the highest. A Rician path has a complex intercept as well.
///
/// The posterior's covariance is kept as a square root (Potter's form of RLS). One step of a slow
/// path shrinks it by more than single precision could subtract.
template <int kOrder, bool kRician>
struct SampledPath {
    static constexpr int kUnknowns = kOrder + (kRician ? 2 : 0);

    Complexes differences[kOrder];
    /// The drive's standard deviation, in each of its two parts.
    Floats drive;
    Floats mean[kUnknowns], root[kUnknowns][kUnknowns];

    /// Draws the next value with the coefficients integrated out, and learns from it. `growth` is
    /// 1 / sqrt(the forgetting factor).
    HWY_INLINE void step(Draws& draws, Floats growth) {
        const Complexes normal = draws.normal() * splat(1.41421356f);
        Floats real_parts[kUnknowns], imaginary_parts[kUnknowns];
        for (int a = 0; a < kOrder; ++a) {
            real_parts[a] = differences[a].re;
            imaginary_parts[a] = differences[a].im;
        }
        if constexpr (kRician) {
            real_parts[kOrder] = imaginary_parts[kOrder + 1] = splat(1.0f);
            real_parts[kOrder + 1] = imaginary_parts[kOrder] = zeros();
        }
        Complexes change;
        change.re = draw_and_learn(real_parts, normal.re);
        change.im = draw_and_learn(imaginary_parts, normal.im);
        for (auto& row : root) {
            for (Floats& entry : row) entry = entry * growth;
        }
        // Unstable coefficients must not overflow before the divergence is noticed.
        const Floats limit = splat(1e5f);
        for (int a = kOrder - 1; a >= 0; --a) {
            change = differences[a] + change;
            differences[a] = change = {hn::Clamp(change.re, hn::Neg(limit), limit),
                                       hn::Clamp(change.im, hn::Neg(limit), limit)};
        }
    }

private:
    HWY_INLINE Floats draw_and_learn(const Floats* regressors, Floats normal) {
        Floats projected[kUnknowns], predicted = zeros(), variance = drive * drive;
        for (int b = 0; b < kUnknowns; ++b) {
            projected[b] = root[0][b] * regressors[0];
            for (int a = 1; a < kUnknowns; ++a) {
                projected[b] = add_product(projected[b], root[a][b], regressors[a]);
            }
            variance = add_product(variance, projected[b], projected[b]);
            predicted = add_product(predicted, mean[b], regressors[b]);
        }
        const Floats deviation = hn::Sqrt(variance), wider = deviation + drive;
        const Floats shrink = splat(1.0f) / (deviation * wider);
        // The error over its variance.
        const Floats surprise = normal * wider * shrink;
        for (int a = 0; a < kUnknowns; ++a) {
            Floats gain = root[a][0] * projected[0];
            for (int b = 1; b < kUnknowns; ++b) gain = add_product(gain, root[a][b], projected[b]);
            mean[a] = add_product(mean[a], gain, surprise);
            gain = gain * shrink;
            for (int b = 0; b < kUnknowns; ++b) {
                root[a][b] = sub_product(root[a][b], gain, projected[b]);
            }
        }
        return add_product(predicted, deviation, normal);
    }
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
