// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/noise.h"

#include <algorithm>
#include <cmath>

#include "base/require.h"

namespace gr::pfeq::channel {
namespace {

/// Of variance 1/2: an exponential number with a random sign.
float draw_laplace(Random& random) {
    const double signed_uniform = 2 * random.uniform() - 1 + 0x1p-53;
    return static_cast<float>(
        std::copysign(std::log(std::abs(signed_uniform)) / 2, signed_uniform));
}

}  // namespace

void draw_gaussian(const Kernels& kernels, Random& random, Planes out, int count) {
    for (int k = 0; k < count; ++k) {
        // 40 bits for the radius keep the tail true down to a probability of 1e-12.
        const uint64_t bits = random.bits();
        out.re[k] = static_cast<float>(static_cast<int64_t>(bits >> 24) + 1) * 0x1p-40f;
        out.im[k] = static_cast<float>(static_cast<int32_t>(bits & 0xFFFFFF)) * 0x1p-23f - 1;
    }
    kernels.make_gaussian(out, count);
}

NoiseSource::NoiseSource(const Noise& noise, const Kernels& kernels, uint64_t seed)
    : noise_(noise), kernels_(kernels), random_(seed) {
    require(0 <= noise.impulse_probability && noise.impulse_probability <= 1,
            "impulse_probability must be from 0 to 1");
    require(1 <= noise.impulse_ratio && noise.impulse_ratio <= 1e12,
            "impulses must be from 0 to 120 dB above the noise floor");
    set_variance(noise.variance);
}

void NoiseSource::set_variance(double variance) {
    require(0 <= variance && variance <= 1e30, "noise_variance must be from 0 to 1e30");
    amplitude_ = static_cast<float>(std::sqrt(variance));
}

void NoiseSource::add_to(Planes samples, int count) {
    if (amplitude_ == 0) return;
    for (int done = 0; done < count;) {
        if (used_ == kChunk) refill();
        const int piece = std::min(count - done, kChunk - used_);
        for (int k = 0; k < piece; ++k)
            samples.re[done + k] += amplitude_ * unscaled_.re[used_ + k];
        for (int k = 0; k < piece; ++k)
            samples.im[done + k] += amplitude_ * unscaled_.im[used_ + k];
        used_ += piece;
        done += piece;
    }
}

void NoiseSource::refill() {
    used_ = 0;
    if (noise_.kind == NoiseKind::laplace) {
        for (int k = 0; k < kChunk; ++k) {
            unscaled_.re[k] = draw_laplace(random_);
            unscaled_.im[k] = draw_laplace(random_);
        }
        return;
    }
    draw_gaussian(kernels_, random_, unscaled_ + 0, kChunk);
    if (noise_.kind == NoiseKind::mixture) {
        const float boost = static_cast<float>(std::sqrt(noise_.impulse_ratio));
        for (int k = 0; k < kChunk; ++k) {
            if (random_.uniform() < noise_.impulse_probability) {
                unscaled_.re[k] *= boost;
                unscaled_.im[k] *= boost;
            }
        }
    }
}

}  // namespace gr::pfeq::channel
