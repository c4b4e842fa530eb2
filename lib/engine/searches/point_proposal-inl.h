// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/searches/particle_weights-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Draws each particle's next point, and weighs the particle to match.
///
/// `log_likelihoods` are as Tracker::score() writes them: point c of particle n is at
/// c * width + n.
class PointProposal {
public:
    PointProposal(const Modulation& alphabet, int particles)
        : alphabet_(alphabet), sums_(particles, alphabet.size()) {
        allow(kUnknown, false);
    }

    /// Sets the prior: `known` alone, or all points equally. `pinned` leaves one point of each
    /// ring, which starts a blind stream from one rotation.
    void allow(int known, bool pinned) {
        count_ = 0;
        for (int c = 0; c < alphabet_.size(); ++c) {
            const bool fits = !pinned || alphabet_.ring_places()[c] % alphabet_.rotations() == 0;
            if (known == kUnknown ? fits : c == known) allowed_[count_++] = c;
        }
    }

    /// Draws from the prior, and weighs each particle by the likelihood of what it drew.
    void draw_from_prior(const float* log_likelihoods, ParticleWeights& weights, int32_t* points) {
        const Ints counters = weights.counters();
        const Floats count = splat(static_cast<float>(count_));
        for (int n = 0, width = weights.width(); n < width; n += kLanes) {
            const Floats place = uniform_of(counters + splat(n)) * count;
            const Ints point = lookup_by_point(allowed_, count_, hn::ConvertTo(di, place));
            store(point, points + n);
            weights.multiply(n, of_points(log_likelihoods + n, width, alphabet_.size(), point));
        }
    }

    /// The optimal proposal: weighs each particle by the mean likelihood of its children.
    void weigh(const float* log_likelihoods, ParticleWeights& weights) {
        if (count_ == 2) return weigh_two(log_likelihoods, weights);
        const Floats prior = splat(1.0f / count_);
        for (int n = 0, width = weights.width(); n < width; n += kLanes) {
            const auto [best, sum] = accumulate(log_likelihoods, n, width, 1);
            weights.multiply(n, best + log_weight_of(sum * prior));
        }
    }

    /// The Max-Log form of weigh() (Ho, 2006). The weight takes the best child's likelihood alone.
    /// Of M points, one that is worse by d in log-likelihood is drawn with probability
    /// exp(-gamma d) / M, and the best takes the rest.
    void weigh_max_log(const float* log_likelihoods, float gamma, ParticleWeights& weights) {
        const Floats count = splat(static_cast<float>(count_)), log_count = fast_log(count);
        for (int n = 0, width = weights.width(); n < width; n += kLanes) {
            const float* own = log_likelihoods + n;
            const auto [best, sum] = accumulate(log_likelihoods, n, width, gamma);
            Floats* sums = sums_.group(n / kLanes);
            Floats rest = zeros();
            for (int i = 0; i < count_; ++i) {
                rest = hn::IfThenElse(load(own + allowed_[i] * width) == best, count - sum, rest);
                sums[i] = sums[i] + rest;
            }
            weights.multiply(n, best - log_count);
        }
    }

    /// After weigh(), follows a resampling that comes before draw().
    void inherit(const int32_t* parents) { sums_.inherit(parents); }

    /// After weigh(), draws each particle's point in proportion to its likelihood.
    void draw(ParticleWeights& weights, int32_t* points) const {
        const Ints counters = weights.counters();
        for (int n = 0, width = weights.width(); n < width; n += kLanes) {
            const Floats* sums = sums_.group(n / kLanes);
            const Floats place = uniform_of(counters + splat(n)) * sums[count_ - 1];
            Ints point = splat(allowed_[0]);
            for (int i = 1; i < count_; ++i) {
                point = hn::IfThenElse(for_ints(place >= sums[i - 1]), splat(allowed_[i]), point);
            }
            store(point, points + n);
        }
    }

private:
    /// weigh() with one exponential for both children.
    void weigh_two(const float* log_likelihoods, ParticleWeights& weights) {
        const int width = weights.width();
        const float* first = log_likelihoods + allowed_[0] * width;
        const float* second = log_likelihoods + allowed_[1] * width;
        const Floats one = splat(1.0f);
        Floats* sums = sums_.group(0);
        float* logs = weights.logs();
        for (int n = 0; n < width; n += kLanes, sums += alphabet_.size()) {
            const Floats a = load(first + n), b = load(second + n);
            const Floats worse = weight_of(hn::Neg(hn::Abs(a - b)));
            sums[0] = hn::IfThenElse(a < b, worse, one);
            sums[1] = one + worse;
            store(load(logs + n) + hn::Max(a, b) + fast_log((one + worse) * splat(0.5f)), logs + n);
        }
    }

    struct Totals {
        Floats best, sum;
    };

    /// Writes the running sums of the likelihoods over the best one's, raised to `power`.
    HWY_INLINE Totals accumulate(const float* log_likelihoods, int first, int width, float power) {
        const float* own = log_likelihoods + first;
        Floats best = splat(kImpossible), sum = zeros(), *sums = sums_.group(first / kLanes);
        for (int i = 0; i < count_; ++i) best = hn::Max(best, load(own + allowed_[i] * width));
        for (int i = 0; i < count_; ++i) {
            sums[i] = sum =
                sum + weight_of((load(own + allowed_[i] * width) - best) * splat(power));
        }
        return {best, sum};
    }

    const Modulation alphabet_;
    /// Running sums of the children's probabilities, up to a factor for each particle.
    ParticleRows sums_;
    alignas(64) int32_t allowed_[kMaxPoints] = {};
    int count_ = 0;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
