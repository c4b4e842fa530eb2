// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/coding.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "base/denormals.h"
#include "base/require.h"
#include "simd/wide_vectors.h"

namespace gr::pfeq {
namespace {

// It works with probabilities, not their logarithms. These keep products of three within a float.
constexpr float kSurest = 20, kLeast = 1e-15f, kNothing = 1e-37f;
constexpr int kMaxStates = 1 << (kMaxConstraintLength - 1);
constexpr int kStateLanes = 8;
/// A shorter code is padded to this, so that half of its states fill a vector.
constexpr int kLeastConstraintLength = 5;

using StateLanes [[gnu::vector_size(4 * kStateLanes), gnu::aligned(4), gnu::may_alias]] = float;

StateLanes& lanes_at(float* first) {
    return *reinterpret_cast<StateLanes*>(first);
}

const StateLanes& lanes_at(const float* first) {
    return *reinterpret_cast<const StateLanes*>(first);
}

float sum(const StateLanes& x) {
    return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]));
}

/// P(0) and P(1).
struct Chances {
    explicit Chances(float llr) {
        const float odds = std::exp(std::clamp(llr, -kSurest, kSurest));
        of[0] = 1 / (1 + odds);
        of[1] = odds * of[0];
    }
    float of[2];
};

/// A state's lowest bit is its newest input. States j and j + states / 2 both lead to 2 j and 2 j +
/// 1, and branches are kept in the order: input, then the state that they leave.
struct Trellis {
    void weigh(const Chances* chances, float* weights) const {
        for (int b = 0; b < 2 * states; b += kStateLanes) {
            StateLanes weight = StateLanes{} + chances[outputs].of[b >= states];
            for (int i = 0; i < outputs; ++i) {
                const StateLanes one = lanes_at(&coded[2 * states * i + b]);
                weight *= one * chances[i].of[1] + (1 - one) * chances[i].of[0];
            }
            lanes_at(&weights[b]) = weight + kLeast;
        }
    }

    /// Scales the states' probabilities to add up to 1, and returns what they added up to.
    float normalise(float* chances) const {
        StateLanes sums = {};
        for (int s = 0; s < states; s += kStateLanes) sums += lanes_at(&chances[s]);
        const float total = sum(sums), scale = 1 / total;
        for (int s = 0; s < states; s += kStateLanes) {
            lanes_at(&chances[s]) = lanes_at(&chances[s]) * scale + kLeast;
        }
        return total;
    }

    float forward(const float* before, const float* weights, float* after) const {
        for (int j = 0, half = states / 2; j < half; j += kStateLanes) {
            const auto arriving = [&](const float* by, StateLanes& sums) {
                sums = lanes_at(&before[j]) * lanes_at(&by[j]) +
                       lanes_at(&before[half + j]) * lanes_at(&by[half + j]);
            };
            StateLanes x, y;
            arriving(weights, x);
            arriving(weights + states, y);
            lanes_at(&after[2 * j]) = StateLanes{x[0], y[0], x[1], y[1], x[2], y[2], x[3], y[3]};
            lanes_at(&after[2 * j + kStateLanes]) =
                StateLanes{x[4], y[4], x[5], y[5], x[6], y[6], x[7], y[7]};
        }
        return normalise(after);
    }

    /// From `later` to `earlier`. It turns `weights` into the branches' posteriors.
    void backward(const float* before, float* weights, const float* later, float* earlier) const {
        for (int j = 0, half = states / 2; j < half; j += kStateLanes) {
            const StateLanes x = lanes_at(&later[2 * j]), y = lanes_at(&later[2 * j + kStateLanes]);
            const StateLanes by_zero = {x[0], x[2], x[4], x[6], y[0], y[2], y[4], y[6]};
            const StateLanes by_one = {x[1], x[3], x[5], x[7], y[1], y[3], y[5], y[7]};
            for (const int s : {j, half + j}) {
                StateLanes &zero = lanes_at(&weights[s]), &one = lanes_at(&weights[states + s]);
                zero *= by_zero;
                one *= by_one;
                lanes_at(&earlier[s]) = zero + one;
                zero *= lanes_at(&before[s]);
                one *= lanes_at(&before[s]);
            }
        }
        normalise(earlier);
    }

    /// Of coded bit i; the input counts as the one after the last.
    float posterior(const float* branches, int i) const {
        StateLanes zeros = {}, ones = {};
        for (int b = 0; b < 2 * states; b += kStateLanes) {
            const StateLanes one = lanes_at(&coded[2 * states * i + b]) * lanes_at(&branches[b]);
            ones += one;
            zeros += lanes_at(&branches[b]) - one;
        }
        return std::log((sum(ones) + kNothing) / (sum(zeros) + kNothing));
    }

    int outputs, states;
    const float* coded;
};

PFEQ_WIDE_VECTORS void forward_backward(const Trellis trellis, const Chances* chances,
                                        float* forwards, DecoderBeliefs& beliefs) {
    const size_t steps = beliefs.inputs.size(), states = trellis.states, n = trellis.outputs;
    float weights[2 * kMaxStates], backwards[2][kMaxStates];
    std::fill_n(forwards, states, 1.0f / states);
    for (size_t t = 0; t < steps; ++t) {
        trellis.weigh(&chances[t * (n + 1)], weights);
        const float total =
            trellis.forward(&forwards[t * states], weights, &forwards[(t + 1) * states]);
        beliefs.evidence[t] = std::log(total * (1 << n));
    }
    std::fill_n(backwards[steps % 2], states, 1.0f);
    for (size_t t = steps; t-- > 0;) {
        trellis.weigh(&chances[t * (n + 1)], weights);
        trellis.backward(&forwards[t * states], weights, backwards[(t + 1) % 2], backwards[t % 2]);
        for (size_t i = 0; i < n; ++i) beliefs.extrinsic[t * n + i] = trellis.posterior(weights, i);
        beliefs.inputs[t] = trellis.posterior(weights, n);
    }
}

}  // namespace

ConvolutionalDecoder::ConvolutionalDecoder(const std::vector<int>& generators)
    : outputs_(static_cast<int>(generators.size())) {
    require_range("the number of generators", outputs_, 1, kMaxGenerators);
    int length = 0;
    for (const int generator : generators) {
        require_range("a generator", generator, 1, 2 * kMaxStates - 1);
        while (generator >> length) ++length;
    }
    states_ = 1 << (std::max(length, kLeastConstraintLength) - 1);
    std::vector<int> columns = generators;
    columns.push_back(1 << (length - 1));
    for (const int generator : columns) {
        for (int branch = 0; branch < 2 * states_; ++branch) {
            const int inputs = 2 * (branch % states_) + branch / states_;  // The newest is lowest.
            int parity = 0;
            for (int age = 0; age < length; ++age) {
                parity ^= (inputs >> age) & (generator >> (length - 1 - age)) & 1;
            }
            coded_.push_back(static_cast<float>(parity));
        }
    }
}

DecoderBeliefs ConvolutionalDecoder::decode(const float* llr, const float* prior,
                                            size_t steps) const {
    const FlushDenormals flush_denormals;
    std::vector<Chances> chances;
    chances.reserve(steps * (outputs_ + 1));
    for (size_t t = 0; t < steps; ++t) {
        for (int i = 0; i < outputs_; ++i) chances.emplace_back(llr[t * outputs_ + i]);
        chances.emplace_back(prior[t]);
    }
    const std::unique_ptr<float[]> forwards(new float[(steps + 1) * states_]);
    DecoderBeliefs beliefs{std::vector<float>(steps), std::vector<float>(steps * outputs_),
                           std::vector<float>(steps)};
    forward_backward({outputs_, states_, coded_.data()}, chances.data(), forwards.get(), beliefs);
    for (size_t i = 0; i < steps * outputs_; ++i) {
        beliefs.extrinsic[i] -= std::clamp(llr[i], -kSurest, kSurest);
    }
    return beliefs;
}

}  // namespace gr::pfeq
