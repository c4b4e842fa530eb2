// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/burst_equalizer.h"

#include "simd/wide_vectors.h"

namespace gr::pfeq::gsm {
namespace {

/// Taps at the ends of the window are dropped while they add less than this share to the noise.
constexpr float kNegligible = 0.02f;

/// The first tap that matters, and the one after the last.
std::pair<int, int> significant_taps(const BurstChannel& channel) {
    const auto power = [&](int i) {
        return std::norm(channel.taps[i]) + std::norm(channel.slope[i]) / 3;
    };
    int first = 0, end = kTaps;
    for (float allowed = kNegligible * channel.noise; end - first > 1;) {
        const bool front = power(first) < power(end - 1);
        allowed -= power(front ? first : end - 1);
        if (allowed < 0) break;
        front ? ++first : --end;
    }
    return {first, end};
}

}  // namespace

BurstEqualizer::BurstEqualizer(std::shared_ptr<Equalizer> search)
    : search_(std::move(search)), whitened_(kColumns), rows_(kColumns * kTaps) {
    results_.diagnostics = false;
}

PFEQ_WIDE_VECTORS void BurstEqualizer::form_normal_equations(const Received& samples,
                                                             const BurstFormat& format,
                                                             const BurstChannel& channel) {
    // Without the known symbols and the rotation, in units of the noise.
    const float scale = 1 / std::sqrt(channel.noise);
    Received unexplained = samples;
    channel.subtract(format.symbols, 0, kTailSymbols, unexplained);
    channel.subtract(format.symbols, format.training_start, format.training_end, unexplained);
    channel.subtract(format.symbols, kBurstSymbols - kTailSymbols, kBurstSymbols, unexplained);
    Split rest{};
    for (int k = 0; k < kBurstRows; ++k) {
        const Complex sample = unexplained[k] * format.turn(-k) * scale;
        rest.re[k + kGuard] = sample.real();
        rest.im[k + kGuard] = sample.imag();
    }
    Row unknown, time;
    for (int c = 0, n = -kGuard; c < kColumns; ++c, ++n) {
        unknown[c] = n < 0 || n >= kBurstSymbols || format.symbols[n] == Complex{} ? scale : 0;
        time[c] = BurstChannel::time(n);
    }

    const auto [first, end] = significant_taps(channel);
    span_ = end - first;
    matched_ = {};
    for (int i = first; i < end; ++i) {
        const Complex tap = channel.taps[i] * format.turn(-i);
        const Complex slope = channel.slope[i] * format.turn(-i);
        Split& column = columns_[i - first] = {};
        for (int c = kGuard - i; c < kGuard - i + kBurstRows; ++c) {
            const float re = column.re[c] = (tap.real() + slope.real() * time[c]) * unknown[c];
            const float im = column.im[c] = (tap.imag() + slope.imag() * time[c]) * unknown[c];
            matched_.re[c] += re * rest.re[c + i] + im * rest.im[c + i];
            matched_.im[c] += re * rest.im[c + i] - im * rest.re[c + i];
        }
    }
    // Entry d, c is column c, conjugated, times column c + d.
    for (int d = 0; d < span_; ++d) {
        Split& __restrict sum = gram_[d] = {};
        for (int i = d; i < span_; ++i) {
            const Split &a = columns_[i], &b = columns_[i - d];
            for (int c = 0; c < kColumns; ++c) {
                sum.re[c] += a.re[c] * b.re[c + d] + a.im[c] * b.im[c + d];
            }
            if (format.bits_per_symbol == 1) continue;
            for (int c = 0; c < kColumns; ++c) {
                sum.im[c] += a.re[c] * b.im[c + d] - a.im[c] * b.re[c + d];
            }
        }
    }
}

template <bool kReal>
PFEQ_WIDE_VECTORS void BurstEqualizer::factorise(int start, int direction, int data) {
    // A Gaussian symbol of unit power has the log-density -|x|^2, or -x^2 / 2 if it is real.
    constexpr float kPrior = kReal ? 0.5f : 1.0f;
    using Value = std::conditional_t<kReal, float, Complex>;
    const auto value = [](float re, [[maybe_unused]] float im) {
        if constexpr (kReal)
            return re;
        else
            return Complex(re, im);
    };

    // The outermost symbol comes first, so that the factor's rows look only towards the training.
    const int last = data + kTailSymbols + kGuard - 1;
    Band<Value> band(last + 1, span_);
    Value target[kColumns / 2];
    for (int j = 0; j <= last; ++j) {
        const int c = kGuard + start + direction * j;
        target[last - j] = value(matched_.re[c], matched_.im[c]);
        for (int d = 0; d < std::min(span_, j + 1); ++d) {
            const int left = direction > 0 ? c - d : c;
            band.row(last - j)[d] = value(gram_[d].re[left], -direction * gram_[d].im[left]);
        }
        band.row(last - j)[0] += kPrior;
    }
    band.factor(kPrior, target);
    for (int j = 0; j < data; ++j) {
        whitened_[j] = target[last - j];
        std::fill(std::copy_n(band.row(last - j), span_, &rows_[j * kTaps]),
                  &rows_[j * kTaps] + kTaps, 0);
    }
}

void BurstEqualizer::equalize(const Received& samples, const BurstFormat& format,
                              const BurstChannel& channel, Symbols& means, float* llr,
                              const float* prior) {
    form_normal_equations(samples, format, channel);
    means = format.symbols;
    const int data = format.data_symbols(), bits = format.bits_per_symbol;
    for (int direction : {-1, 1}) {
        const int start = direction > 0 ? format.training_end : format.training_start - 1;
        if (bits == 1) {
            factorise<true>(start, direction, data);
        } else {
            factorise<false>(start, direction, data);
        }
        results_.clear();
        Input input{whitened_.data(), static_cast<size_t>(data), nullptr, rows_.data()};
        float outwards[3 * kColumns / 2];
        if (prior) {
            for (int j = 0; j < data; ++j) {
                std::copy_n(&prior[(start + direction * j) * bits], bits, &outwards[j * bits]);
            }
            input.prior = outwards;
        }
        search_->process(input, results_);
        search_->finish(results_);
        for (int j = 0; j < data; ++j) {
            const int n = start + direction * j;
            means[n] = results_.symbols[j] * format.turn(n);
            for (int b = 0; b < bits; ++b) llr[n * bits + b] = results_.llr[j * bits + b];
        }
    }
}

void BurstEqualizer::write_known(const BurstFormat& format, float* llr) const {
    const Modulation& alphabet = search_->alphabet();
    const int bits = format.bits_per_symbol;
    for (int n = 0; n < kBurstSymbols; ++n) {
        if (format.symbols[n] == Complex{}) continue;
        const int value = alphabet.values()[alphabet.nearest(format.symbols[n] * format.turn(-n))];
        for (int b = 0; b < bits; ++b) {
            llr[n * bits + b] = value >> (bits - 1 - b) & 1 ? kMaxLlr : -kMaxLlr;
        }
    }
}

}  // namespace gr::pfeq::gsm
