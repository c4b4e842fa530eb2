// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/simd-inl.h"

#include <gnuradio/pfeq/simd_target.h>
#include <hwy/contrib/math/math-inl.h>

#include "channel/kernels.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

using channel::Planes;

HWY_INLINE Complexes read(Planes from) {
    return {hn::LoadU(df, from.re), hn::LoadU(df, from.im)};
}

HWY_INLINE void write(Complexes x, Planes to) {
    hn::StoreU(x.re, df, to.re);
    hn::StoreU(x.im, df, to.im);
}

void correlate(Planes in, const float* weights, int length, Planes out, int count) {
    constexpr int kSums = 4;  // Enough to hide the latency of a multiply-add.
    static_assert(kSums * kLanes <= channel::kOverrun);
    for (int k = 0; k < count; k += kSums * kLanes) {
        Complexes sums[kSums];
        for (Complexes& sum : sums) sum = {zeros(), zeros()};
        for (int i = 0; i < length; ++i) {
            const Floats weight = splat(weights[i]);
            for (int s = 0; s < kSums; ++s) {
                sums[s] = add_product(sums[s], read(in + k + s * kLanes + i), weight);
            }
        }
        for (int s = 0; s < kSums; ++s) write(sums[s], out + k + s * kLanes);
    }
}

HWY_INLINE void spline_part(const float* p, float first, float step, float* out, int count) {
    const Floats c0 = splat((p[0] + 4 * p[1] + p[2]) * (1.0f / 6)), c1 = splat((p[2] - p[0]) / 2);
    const Floats c2 = splat((p[0] + p[2]) / 2 - p[1]);
    const Floats c3 = splat((p[3] - p[0]) * (1.0f / 6) + (p[1] - p[2]) / 2);
    for (int k = 0; k < count; k += kLanes) {
        const Floats t = hn::MulAdd(hn::ConvertTo(df, lane_numbers(k)), splat(step), splat(first));
        hn::StoreU(hn::MulAdd(hn::MulAdd(hn::MulAdd(c3, t, c2), t, c1), t, c0), df, out + k);
    }
}

void spline(Planes knots, float first, float step, Planes out, int count) {
    spline_part(knots.re, first, step, out.re, count);
    spline_part(knots.im, first, step, out.im, count);
}

void add_products(Planes a, Planes b, Planes sum, int count) {
    for (int k = 0; k < count; k += kLanes) {
        write(add_product(read(sum + k), read(a + k), read(b + k)), sum + k);
    }
}

void make_gaussian(Planes uniform, int count) {
    for (int k = 0; k < count; k += kLanes) {
        const Complexes drawn = read(uniform + k);
        const Floats radius = hn::Sqrt(hn::Abs(hn::Log(df, drawn.re)));
        const Floats angle = drawn.im * splat(3.14159265f);
        write(Complexes{hn::Cos(df, angle), hn::Sin(df, angle)} * radius, uniform + k);
    }
}

}  // namespace

channel::Kernels channel_kernels() {
    return {correlate, spline, add_products, make_gaussian};
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {
PFEQ_EXPORT(channel_kernels)

channel::Kernels channel::kernels_for(const std::string& simd) {
    return PFEQ_DISPATCH(choose_simd_target(simd, kChunk), channel_kernels)();
}

}  // namespace gr::pfeq
#endif
