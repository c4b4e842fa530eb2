// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/prior.h"
#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// What was sent, by a choice of point that `prior` allows.
HWY_INLINE Complexes symbol_under(const Prior& prior, const PointTable& points, int index) {
    return prior.foreign ? splat(prior.symbol) : points.point<Complexes>(index);
}

HWY_INLINE Complexes symbols_under(const Prior& prior, const PointTable& points, Ints indices) {
    return prior.foreign ? splat(prior.symbol) : points.points<Complexes>(indices);
}

/// Whether weigh_children() has anything to do.
HWY_INLINE bool needs_weighing(const Modulation& modulation, const Prior& prior) {
    return prior.soft || modulation.real_signal();
}

/// Turns a tracker's scores for `samples` samples into the children's log-weights, up to the log of
/// the number of points allowed. Child c * width + n follows the point previous[n] by point c.
HWY_NOINLINE inline void weigh_children(const Modulation& modulation, const Prior& prior,
                                        int samples, const int32_t* previous, int width,
                                        float* children) {
    const int size = modulation.size();
    alignas(64) float log_weights[kMaxPoints] = {};
    if (prior.soft) prior.log_weights(modulation, log_weights);
    // A real Gaussian's log-density is half the complex one's of the same variance, less log(2)
    // / 2.
    const Floats share = splat(modulation.real_signal() ? 0.5f : 1.0f);
    const Floats offset = splat(modulation.real_signal() ? -0.34657359f * samples : 0.0f);
    for (int c = 0; c < size; ++c) {
        for (int n = 0; n < width; n += kLanes) {
            Floats log_weight = splat(log_weights[c]);
            if (modulation.differential()) {
                log_weight = lookup_by_point(log_weights, size,
                                             step_between(load(previous + n), splat(c), size));
            }
            float* child = children + c * width + n;
            store(add_product(log_weight + offset, load(child), share), child);
        }
    }
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
