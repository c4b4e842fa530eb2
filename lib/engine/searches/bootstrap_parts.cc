// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/bootstrap_parts.h"

#include <gnuradio/pfeq/equalizer.h>

#include <algorithm>
#include <cmath>

namespace gr::pfeq {
namespace {

/// In symbols: what the first estimate of the noise counts for, and the longest average.
constexpr int kFirstEstimateWorth = 16, kNoiseMemory = 512;
/// Keeps an impulse, or a lost path, from swamping the average.
constexpr float kLargestError = 10;
constexpr float kLeastRatio = 1e-3f, kLargestRatio = 1e6f;
/// For each child. It bounds the time when the samples fit only one rare particle.
constexpr int kMostTries = 16;

}  // namespace

NoiseRefinement::NoiseRefinement(int samples, double noise_variance)
    : peak_(static_cast<float>(-samples * std::log(M_PI * noise_variance))), samples_(samples) {
    reset();
}

void NoiseRefinement::reset() {
    count_ = kFirstEstimateWorth;
    ratio_ = 1;
}

float NoiseRefinement::offset() const {
    return peak_ * (1 - factor()) - samples_ * std::log(ratio_);
}

void NoiseRefinement::learn(float log_likelihood) {
    // The squared error of one sample, over the variance that is believed now.
    const float error = (peak_ - log_likelihood) / samples_ - std::log(ratio_);
    if (!std::isfinite(error)) return;
    count_ = std::min(count_ + 1, kNoiseMemory);
    ratio_ *= 1 + (std::clamp(error, 0.0f, kLargestError) - 1) / count_;
    ratio_ = std::clamp(ratio_, kLeastRatio, kLargestRatio);
}

RejectionSampler::RejectionSampler(int particles, int points, int width)
    : particles_(particles),
      points_(points),
      width_(width),
      chances_(particles * points),
      accepted_(particles) {}

float RejectionSampler::draw(const float* log_likelihoods, int known, Random& random,
                             int32_t* parents, int32_t* points) {
    const int first = known == kUnknown ? 0 : known, allowed = known == kUnknown ? points_ : 1;
    const int children = particles_ * allowed;
    for (int n = 0; n < particles_; ++n) {
        for (int c = 0; c < allowed; ++c) {
            const float value = log_likelihoods[(first + c) * width_ + n];
            chances_[n * allowed + c] = value > -1e30f ? value : -1e30f;
        }
    }
    // The tightest bound on the likelihood wastes the fewest tries.
    const auto best = std::max_element(chances_.begin(), chances_.begin() + children);
    const float bound = *best;
    double sum = 0;
    for (int i = 0; i < children; ++i) {
        sum += chances_[i] = std::exp(std::max(chances_[i] - bound, -80.0f));
    }

    int count = 0;
    for (int tries = kMostTries * children; count < particles_ && tries > 0; --tries) {
        const int child = static_cast<int>(random.uniform() * children);
        if (random.uniform() < chances_[child]) accepted_[count++] = child;
    }
    if (count == 0) accepted_[count++] = static_cast<int>(best - chances_.begin());
    for (int n = count; n < particles_; ++n) accepted_[n] = accepted_[n - count];

    std::sort(accepted_.begin(), accepted_.end());
    for (int n = 0; n < width_; ++n) {
        const int child = accepted_[std::min(n, particles_ - 1)];
        parents[n] = child / allowed;
        points[n] = first + child % allowed;
    }
    return bound + static_cast<float>(std::log(sum / children));
}

Vote::Vote(int voters) : voters_(voters) {
    while (1 << hash_bits_ < 2 * voters) ++hash_bits_;
    table_.resize(size_t{1} << hash_bits_);
}

int Vote::most_frequent(const int32_t* values) {
    std::fill(table_.begin(), table_.end(), Entry{});
    int winner = 0, most = 0;
    // Copies of one particle lie side by side, and vote together.
    for (int n = 0, end = 0; n < voters_; n = end) {
        while (end < voters_ && values[end] == values[n]) ++end;
        size_t place = static_cast<uint32_t>(values[n]) * 0x9E3779B1u >> (32 - hash_bits_);
        while (table_[place].count && table_[place].value != values[n]) {
            place = (place + 1) & (table_.size() - 1);
        }
        table_[place] = {values[n], table_[place].count + end - n};
        if (table_[place].count > most) {
            most = table_[place].count;
            winner = n;
        }
    }
    return winner;
}

}  // namespace gr::pfeq
