// SPDX-License-Identifier: GPL-3.0-or-later
#include "gsm/burst_equalizer.h"

#include <type_traits>

namespace gr::pfeq::gsm {
namespace {

/// Taps at the ends of the window are dropped while they add less than this share to the noise.
constexpr float kNegligible = 0.02f;

float conjugate(float value) {
    return value;
}

Complex conjugate(Complex value) {
    return std::conj(value);
}

template <class T>
T from_parts(float re, [[maybe_unused]] float im) {
    if constexpr (std::is_same_v<T, float>) {
        return re;
    } else {
        return {re, im};
    }
}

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

void BurstEqualizer::form_normal_equations(const Received& samples, const BurstFormat& format,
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
        Split sum{};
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
        gram_[d] = sum;
    }
}

template <class T>
void BurstEqualizer::factorise(int start, int direction, int data) {
    // A Gaussian symbol of unit power has the log-density -|x|^2, or -x^2 / 2 if it is real.
    constexpr float kPrior = std::is_same_v<T, float> ? 0.5f : 1.0f;
    const int count = data + kTailSymbols + kGuard, span = span_;
    // Entry j, d lies d places to the left of the diagonal.
    T band[kColumns / 2][kTaps], target[kColumns / 2];
    for (int j = 0; j < count; ++j) {
        const int c = kGuard + start + direction * j;
        target[j] = from_parts<T>(matched_.re[c], matched_.im[c]);
        for (int d = 0; d < std::min(span, j + 1); ++d) {
            const int left = direction > 0 ? c - d : c;
            band[j][d] = from_parts<T>(gram_[d].re[left], -direction * gram_[d].im[left]);
        }
    }
    std::fill_n(rows_.begin(), data * kTaps, Complex{});
    for (int j = count - 1; j >= 0; --j) {
        const int width = std::min(span, j + 1);
        const float pivot = std::max(std::real(band[j][0]), 0.0f) + kPrior;
        const float reciprocal = 1 / std::sqrt(pivot);
        T row[kTaps] = {pivot * reciprocal};
        for (int d = 1; d < width; ++d) row[d] = band[j][d] * reciprocal;
        const T sample = target[j] * reciprocal;
        for (int d = 1; d < width; ++d) {
            const T factor = conjugate(row[d]);
            target[j - d] -= factor * sample;
            for (int e = d; e < width; ++e) band[j - d][e - d] -= factor * row[e];
        }
        whitened_[j] = sample;
        std::copy_n(row, width, &rows_[j * kTaps]);
    }
}

void BurstEqualizer::equalize(const Received& samples, const BurstFormat& format,
                              const BurstChannel& channel, Symbols& means, float* llr) {
    form_normal_equations(samples, format, channel);
    means = format.symbols;
    const int data = format.data_symbols(), bits = format.bits_per_symbol;
    for (int direction : {-1, 1}) {
        const int start = direction > 0 ? format.training_end : format.training_start - 1;
        if (bits == 1) {
            factorise<float>(start, direction, data);
        } else {
            factorise<Complex>(start, direction, data);
        }
        results_.clear();
        search_->process({whitened_.data(), static_cast<size_t>(data), nullptr, rows_.data()},
                         results_);
        search_->finish(results_);
        for (int j = 0; j < data; ++j) {
            const int n = start + direction * j;
            means[n] = results_.symbols[j] * format.turn(n);
            for (int b = 0; b < bits; ++b) llr[n * bits + b] = results_.llr[j * bits + b];
        }
    }
}

void BurstEqualizer::write_known(const BurstFormat& format, float* llr) const {
    const Alphabet& alphabet = search_->alphabet();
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
