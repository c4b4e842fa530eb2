// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/channel_model.h>
#include <gnuradio/pfeq/frame_kernels.h>

#include "engine/denormals.h"
#include "frames/band_matrix.h"
#include "frames/planar.h"

namespace gr::pfeq {
namespace {

constexpr int kGroup = 4;

/// The sum of conj(a[from_a + i]) b[from_b + i], with `count` rounded up to whole groups.
Complex inner(const Planar& a, size_t from_a, const Planar& b, size_t from_b, int count) {
    using Group = float __attribute__((vector_size(kGroup * sizeof(float)), aligned(4), may_alias));
    const auto group = [](const float& first) { return *reinterpret_cast<const Group*>(&first); };
    Group re = {}, im = {};
    for (int i = 0; i < count; i += kGroup) {
        const Group a_re = group(a.re[from_a + i]), a_im = group(a.im[from_a + i]);
        const Group b_re = group(b.re[from_b + i]), b_im = group(b.im[from_b + i]);
        re += a_re * b_re + a_im * b_im;
        im += a_re * b_im - a_im * b_re;
    }
    return {re[0] + re[1] + re[2] + re[3], im[0] + im[1] + im[2] + im[3]};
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
        for (int t = 0; t < signal.rows(); ++t) {
            const float scale = std::sqrt(signal.weights[t]);
            for (int p : {0, 1}) samples.set(2 * t + p, signal.samples[2 * t + p] * scale);
            for (int j = 0; j < rank_; ++j) {
                const Complex gain = gain_at(gains, rank_, signal.spacing, j, t) * scale;
                for (int p : {0, 1}) gains_.set(j * size_ + 2 * t + p, gain);
            }
        }
    }

    /// Writes the response of symbol k, which starts at sample 2 k, to out[at] and on.
    void write(int k, Planar& out, size_t at) const {
        float* __restrict re = &out.re[at], * __restrict im = &out.im[at];
        std::fill_n(re, length, 0.0f);
        std::fill_n(im, length, 0.0f);
        for (int j = 0; j < rank_; ++j) {
            const float *gain_re = &gains_.re[j * size_ + 2 * k], *mode_re = &modes_.re[j * length];
            const float *gain_im = &gains_.im[j * size_ + 2 * k], *mode_im = &modes_.im[j * length];
            for (int i = 0; i < length; ++i) {
                re[i] += gain_re[i] * mode_re[i] - gain_im[i] * mode_im[i];
                im[i] += gain_re[i] * mode_im[i] + gain_im[i] * mode_re[i];
            }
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

}  // namespace

CausalChannel make_causal(const ModalSignal& signal, const Complex* gains,
                          const Unknowns& unknowns) {
    const FlushDenormals flush_denormals;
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

    // With the last unknown first, the triangular factor's rows look only into the past.
    BandMatrix gram(count, taps);
    std::vector<BandMatrix::Value> matched(count);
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
        gram.row(row)[0] += unknowns.precision;
    }
    gram.factor();
    gram.solve_lower(matched);

    CausalChannel channel{{matched.rbegin(), matched.rend()}, {}, std::min(taps, kMaxTaps)};
    channel.taps.reserve(static_cast<size_t>(count) * channel.width);
    for (int row = count - 1; row >= 0; --row) {
        channel.taps.insert(channel.taps.end(), gram.row(row), gram.row(row) + channel.width);
    }
    return channel;
}

}  // namespace gr::pfeq
