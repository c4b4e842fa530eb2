// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

#include "base/require.h"
#include "engine/searches/resampling.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// The importance weights of a sampling method, their resampling, and its random numbers.
class ParticleWeights {
public:
    struct Summary {
        /// False if no particle had any weight. The weights are then equal.
        bool healthy;
        /// The log of the sum that was divided out.
        float evidence;
        float effective_size;
    };

    ParticleWeights(int particles, const SamplingSearch& search)
        : particles_(particles),
          width_(groups_for(particles) * kLanes),
          seed_(search.seed),
          threshold_(search.resample_threshold),
          random_(seed_),
          resampler_(search.resampling, particles),
          log_weights_(width_),
          weights_(width_),
          parents_(width_),
          spare_(width_) {
        require(threshold_ >= 0 && threshold_ <= 1, "resample_threshold must be from 0 to 1");
        equalise();
    }

    int particles() const { return particles_; }
    /// The number of particles, rounded up to whole vectors. The spare lanes weigh nothing.
    int width() const { return width_; }
    /// As of the last normalise(), equalise() or resample(). They sum to 1.
    const float* data() const { return weights_.data(); }
    float* logs() { return log_weights_.data(); }
    Random& random() { return random_; }

    /// Returns to equal weights and to the first random number.
    void restart() {
        random_ = Random(seed_);
        equalise();
    }

    void equalise() {
        const Floats each = splat(1.0f / particles_), log_each = fast_log(each);
        for (int n = 0, width = width_, used = particles_; n < width; n += kLanes) {
            const FloatMask alive = for_floats(lane_numbers(n) < splat(used));
            store(hn::IfThenElseZero(alive, each), weights_.data() + n);
            store(hn::IfThenElse(alive, log_each, splat(kImpossible)), logs() + n);
        }
    }

    /// Multiplies the weights of the vector of particles that starts at particle `first`.
    HWY_INLINE void multiply(int first, Floats log_factor) {
        store(load(logs() + first) + log_factor, logs() + first);
    }

    /// Fresh counters: the particles from `first` on draw uniform_of(counters + splat(first)).
    HWY_INLINE Ints counters() {
        return lane_numbers(0) + splat(static_cast<int32_t>(random_.bits() >> 34));
    }

    /// Makes the weights sum to 1 again.
    Summary normalise() {
        float* HWY_RESTRICT log_weights = log_weights_.data();
        float* HWY_RESTRICT weights = weights_.data();
        const int width = width_;
        Floats best = splat(kImpossible), total = zeros(), squares = zeros();
        for (int n = 0; n < width; n += kLanes) {
            const Floats log_weight = load(log_weights + n);
            best = hn::IfThenElse(log_weight > best, log_weight, best);
        }
        const float peak = max_of(best);
        if (!(peak > kImpossible / 2 && peak < -kImpossible)) {
            equalise();
            return {false, 0, static_cast<float>(particles_)};
        }
        for (int n = 0; n < width; n += kLanes) {
            const Floats weight = weight_of(load(log_weights + n) - splat(peak));
            store(weight, weights + n);
            total = total + weight;
            squares = add_product(squares, weight, weight);
        }
        const float sum = sum_of(total), evidence = peak + std::log(sum);
        for (int n = 0; n < width; n += kLanes) {
            store(load(weights + n) * splat(1 / sum), weights + n);
            store(load(log_weights + n) - splat(evidence), log_weights + n);
        }
        return {true, evidence, sum * sum / sum_of(squares)};
    }

    bool too_uneven(float effective_size) const {
        return effective_size <= threshold_ * particles_;
    }

    /// Draws a parent for each lane from the normalised weights, and makes the weights equal.
    const int32_t* resample() {
        resampler_.draw(weights_.data(), random_, parents_.data());
        std::fill(parents_.begin() + particles_, parents_.end(), parents_[particles_ - 1]);
        equalise();
        return parents_.data();
    }

    /// Gives each particle its parent's entry of `values`, after resample().
    void follow_parents(Aligned<int32_t>& values) {
        for (int n = 0; n < width_; ++n) spare_[n] = values[parents_[n]];
        values.swap(spare_);
    }

private:
    const int particles_, width_;
    const uint64_t seed_;
    const double threshold_;
    Random random_;
    Resampler resampler_;
    Aligned<float> log_weights_, weights_;
    Aligned<int32_t> parents_, spare_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
