// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Parts that take soft values and give soft values. A soft bit is log P(1) / P(0).

#include <gnuradio/pfeq/modulation.h>

#include <cstddef>
#include <vector>

namespace gr::pfeq {

constexpr int kMaxConstraintLength = 9;
constexpr int kMaxGenerators = 4;

struct DecoderBeliefs {
    /// The posterior of each input bit.
    std::vector<float> inputs;
    /// For each coded bit, what the code and all the other bits say of it.
    std::vector<float> extrinsic;
    /// For each input bit, in nats: how much better the code foretold its outputs than chance.
    std::vector<float> evidence;
};

/// The forward-backward (BCJR) decoder of a convolutional code, with vector lanes for its states.
/// It takes no first or last state for granted: a prior on the inputs can say what is known.
class ConvolutionalDecoder {
public:
    /// The highest bit of the longest generator is the newest input, as in 0133 and 0171.
    explicit ConvolutionalDecoder(const std::vector<int>& generators);

    int outputs() const { return outputs_; }
    /// `llr` has outputs() values for each of the `steps`, and `prior` has one.
    DecoderBeliefs decode(const float* llr, const float* prior, size_t steps) const;

private:
    int outputs_, states_;
    /// For each output and branch of the trellis, the coded bit.
    std::vector<float> coded_;
};

struct SoftSymbols {
    /// The posterior of each symbol.
    std::vector<Complex> means;
    std::vector<float> variances;
    /// Each bit's posterior, less its own prior.
    std::vector<float> extrinsic;
};

/// Symbol k being the point x has the log-likelihood 2 Re(x' matched[k]) - precisions[k] |x|^2.
/// `prior` has a value for each bit. The alphabet must not be differential.
SoftSymbols demap(const Modulation& alphabet, const Complex* matched, const float* precisions,
                  const float* prior, size_t count);

}  // namespace gr::pfeq
