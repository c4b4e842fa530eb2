// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/channel_model.h>
#include <gnuradio/pfeq/frame_kernels.h>

#include "base/denormals.h"
#include "dsp/band_matrix.h"
#include "receivers/frames/planar.h"

namespace gr::pfeq {
namespace {

/// The sum of conj(a[from_a + i]) b[from_b + i], with `count` rounded up to whole groups.
Complex inner(const Planar& a, size_t from_a, const Planar& b, size_t from_b, int count) {
    Groups sums = {};
    for (int i = 0; i < count; i += kGroup) sums.add_inner(a, from_a + i, b, from_b + i);
    return sums.total();
}

/// The samples, and each symbol's response in them, both scaled to a noise variance of 1.
class Responses {
public:
    Responses(const ModalSignal& signal, const Complex* gains)
        : length(2 * signal.taps),
          samples(2 * signal.rows() + kGroup),
          rank_(signal.rank),
          size_(2 * signal.rows()),
          modes_(signal.modes, static_cast<size_t>(rank_) * length),
          gains_(rank_ * size_) {
        std::vector<float> scales(signal.rows());
        for (int t = 0; t < signal.rows(); ++t) {
            scales[t] = std::sqrt(signal.weights[t]);
            for (int p : {0, 1}) samples.set(2 * t + p, signal.samples[2 * t + p] * scales[t]);
        }
        Planar gain(signal.rows());
        for (int j = 0; j < rank_; ++j) {
            interpolate(gains + j, rank_, signal.spacing, gain);
            for (int t = 0; t < signal.rows(); ++t) {
                for (int p : {0, 1}) gains_.set(j * size_ + 2 * t + p, gain[t] * scales[t]);
            }
        }
    }

    /// Writes the response of symbol k, which starts at sample 2 k, to out[at] and on.
    void write(int k, Planar& out, size_t at) const {
        std::fill_n(&out.re[at], length, 0.0f);
        std::fill_n(&out.im[at], length, 0.0f);
        for (int j = 0; j < rank_; ++j) {
            out.add_products(at, gains_, j * size_ + 2 * k, modes_, j * length, length);
        }
    }

    const int length;
    Planar samples;

private:
    const int rank_;
    const size_t size_;
    const Planar modes_;
    Planar gains_;
};

using Value = BandMatrix::Value;

/// The points x have the log-likelihood 2 Re(x' matched) - x' gram x. The last unknown comes first,
/// so that the rows of a triangular factor look only into the past.
struct NormalEquations {
    BandMatrix gram;
    std::vector<Value> matched;
};

PFEQ_WIDE_VECTORS NormalEquations normal_equations(const ModalSignal& signal, const Complex* gains,
                                                   const Unknowns& unknowns) {
    Responses responses(signal, gains);
    const int length = responses.length, count = unknowns.count, taps = signal.taps;
    // The latest `taps` responses, in turn, each followed by zeros.
    const size_t stride = length + kGroup;
    Planar recent(taps * stride);
    for (int k = 0; k < signal.count; ++k) {
        if (signal.symbols[k] == 0.0f) continue;
        responses.write(k, recent, 0);
        responses.samples.add_scaled(2 * k, -signal.symbols[k], recent, 0, length);
    }

    BandMatrix gram(count, taps);
    std::vector<Value> matched(count);
    const auto usable = [&](Complex value) { return unknowns.real ? value.real() : value; };
    for (int u = 0; u < count; ++u) {
        const int k = unknowns.positions[u], row = count - 1 - u;
        const size_t own = u % taps * stride;
        const Complex factor = std::conj(unknowns.factors[u]);
        responses.write(k, recent, own);
        matched[row] = usable(factor * inner(recent, own, responses.samples, 2 * k, length));
        for (int d = 0; d <= u && d < taps; ++d) {
            const int shift = 2 * (k - unknowns.positions[u - d]);
            if (shift >= length) break;
            const size_t other = (u - d) % taps * stride + shift;
            gram.row(row)[d] = usable(factor * unknowns.factors[u - d] *
                                      inner(recent, own, recent, other, length - shift));
        }
    }
    return {std::move(gram), std::move(matched)};
}

}  // namespace

CausalChannel make_causal(const ModalSignal& signal, const Complex* gains,
                          const Unknowns& unknowns) {
    const FlushDenormals flush_denormals;
    const int count = unknowns.count, taps = signal.taps;
    auto [gram, matched] = normal_equations(signal, gains, unknowns);
    for (int row = 0; row < count; ++row) gram.row(row)[0] += unknowns.precision;
    gram.factor();
    gram.solve_lower(matched);

    CausalChannel channel{{matched.rbegin(), matched.rend()}, {}, std::min(taps, kMaxTaps)};
    channel.taps.reserve(static_cast<size_t>(count) * channel.width);
    for (int row = count - 1; row >= 0; --row) {
        channel.taps.insert(channel.taps.end(), gram.row(row), gram.row(row) + channel.width);
    }
    return channel;
}

struct SoftCanceller::State {
    NormalEquations equations;
    bool real;
};

SoftCanceller::SoftCanceller(const ModalSignal& signal, const Complex* gains,
                             const Unknowns& unknowns) {
    const FlushDenormals flush_denormals;
    state_.reset(new State{normal_equations(signal, gains, unknowns), unknowns.real});
}

SoftCanceller::~SoftCanceller() = default;

int SoftCanceller::size() const {
    return static_cast<int>(state_->equations.matched.size());
}

SymbolLikelihoods SoftCanceller::cancel(const Complex* means, const float* variances) const {
    const FlushDenormals flush_denormals;
    const int count = size();
    auto [posterior, estimates] = state_->equations;
    const auto precision = [&](int u) { return (state_->real ? 0.5 : 1.0) / variances[u]; };
    for (int u = 0; u < count; ++u) {
        posterior.row(count - 1 - u)[0] += precision(u);
        estimates[count - 1 - u] += precision(u) * Value(means[u]);
    }
    posterior.factor();
    posterior.solve_lower(estimates);
    posterior.solve_upper(estimates);
    const BandMatrix covariance = posterior.inverse();
    SymbolLikelihoods left{std::vector<Complex>(count), std::vector<float>(count)};
    for (int u = 0; u < count; ++u) {  // Each posterior, divided by its own prior.
        const double whole = 1 / covariance.row(count - 1 - u)[0].real();
        left.matched[u] =
            Complex(whole * estimates[count - 1 - u] - precision(u) * Value(means[u]));
        left.precisions[u] = static_cast<float>(std::max(whole - precision(u), 0.0));
    }
    return left;
}

}  // namespace gr::pfeq
