// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

#include "base/random.h"

// The steps of the bootstrap filter that go from particle to particle, and so do not vectorise.

namespace gr::pfeq {

/// Learns by what ratio a tracker's noise variance is wrong, and corrects its log-likelihoods.
class NoiseRefinement {
public:
    /// The tracker scores `samples` for each symbol, at this variance.
    NoiseRefinement(int samples, double noise_variance);

    void reset();
    /// A corrected log-likelihood is factor() times the tracker's, plus offset().
    float factor() const { return 1 / ratio_; }
    [[gnu::noinline]] float offset() const;  // It then rounds alike in every kernel.
    /// Takes the corrected log-likelihood of the state that was decided on.
    void learn(float log_likelihood);

private:
    /// The log-likelihood of an error of zero.
    float peak_;
    int samples_, count_;
    float ratio_;
};

/// Draws each new particle by trying random children until the likelihood accepts one.
class RejectionSampler {
public:
    RejectionSampler(int particles, int points, int width);

    /// `log_likelihoods` are as Tracker::score() writes them. Fills `width` parents, in ascending
    /// order, and points. Returns the log of the children's mean likelihood.
    float draw(const float* log_likelihoods, int known, Random& random, int32_t* parents,
               int32_t* points);

private:
    const int particles_, points_, width_;
    std::vector<float> chances_;
    std::vector<int> accepted_;
};

class Vote {
public:
    explicit Vote(int voters);
    /// A voter whose value is the commonest.
    int most_frequent(const int32_t* values);

private:
    struct Entry {
        int32_t value = 0;
        int count = 0;
    };

    const int voters_;
    int hash_bits_ = 1;
    std::vector<Entry> table_;
};

}  // namespace gr::pfeq
