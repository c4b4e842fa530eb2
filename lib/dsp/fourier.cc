// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fourier.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "simd/wide_vectors.h"

namespace gr::pfeq {
namespace {

constexpr int kMostStages = 24;

/// The cosines, and then the sines, of `half` steps round half a circle backwards.
const float* twiddles(int stage) {
    static std::array<std::vector<float>, kMostStages> tables;
    static std::array<std::once_flag, kMostStages> made;
    std::call_once(made[stage], [stage] {
        const int half = 1 << stage;
        tables[stage].resize(2 * half);
        for (int k = 0; k < half; ++k) {
            tables[stage][k] = static_cast<float>(std::cos(M_PI * k / half));
            tables[stage][half + k] = static_cast<float>(-std::sin(M_PI * k / half));
        }
    });
    return tables[stage].data();
}

/// One stage of Stockham's FFT, which joins transforms of `half` points in pairs.
template <int kHalf = 0>
void join(const float* __restrict re, const float* __restrict im, const float* __restrict turns,
          int any_half, int size, float* __restrict out_re, float* __restrict out_im) {
    const int half = kHalf ? kHalf : any_half;
    for (int first = 0; first < size / 2; first += half) {
#pragma GCC ivdep
        for (int k = 0; k < half; ++k) {
            const int a = first + k, b = a + size / 2, to = 2 * first + k;
            const float turned_re = re[b] * turns[k] - im[b] * turns[half + k];
            const float turned_im = re[b] * turns[half + k] + im[b] * turns[k];
            out_re[to] = re[a] + turned_re;
            out_im[to] = im[a] + turned_im;
            out_re[to + half] = re[a] - turned_re;
            out_im[to + half] = im[a] - turned_im;
        }
    }
}

PFEQ_WIDE_VECTORS void transform(float* work, const float* const* turns, int size, float* powers) {
    float *from = work, *to = work + 2 * size;
    for (int stage = 0; 1 << stage < size; ++stage, std::swap(from, to)) {
        // Short inner loops vectorise only if their length is known.
        if (stage == 0) join<1>(from, from + size, turns[0], 1, size, to, to + size);
        if (stage == 1) join<2>(from, from + size, turns[1], 2, size, to, to + size);
        if (stage == 2) join<4>(from, from + size, turns[2], 4, size, to, to + size);
        if (stage > 2) join(from, from + size, turns[stage], 1 << stage, size, to, to + size);
    }
    for (int k = 0; k < size; ++k) powers[k] = from[k] * from[k] + from[size + k] * from[size + k];
}

}  // namespace

void Spectrum::take(const std::complex<float>* values, int count, int least_size) {
    const float* turns[kMostStages];
    int size = 1;
    for (int stage = 0; size < std::max(count, least_size); size *= 2, ++stage)
        turns[stage] = twiddles(stage);
    powers_.resize(size);
    work_.resize(4 * size);
    for (int k = 0; k < count; ++k) {
        work_[k] = values[k].real();
        work_[size + k] = values[k].imag();
    }
    std::fill(&work_[count], &work_[size], 0.0f);
    std::fill(&work_[size + count], &work_[2 * size], 0.0f);
    result_at_ = __builtin_ctz(size) % 2 * 2 * size;
    transform(work_.data(), turns, size, powers_.data());
}

Spectrum::Line Spectrum::peak(double from, double to) const {
    int best = static_cast<int>(std::lround(from * size()));
    float top = power(best);
    for (int bin = best + 1, last = static_cast<int>(std::lround(to * size())); bin <= last;
         ++bin) {
        if (power(bin) > top) top = power(best = bin);
    }
    const double before = std::sqrt(power(best - 1)), after = std::sqrt(power(best + 1));
    const double bend = 2 * std::sqrt(top) - before - after;
    const double between = bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
    return {(best + between) / size(), top};
}

double Spectrum::mean_power(double from, double to) const {
    const auto first = static_cast<int>(std::lround(from * size())),
               last = static_cast<int>(std::lround(to * size()));
    float sum = 0;
    for (int bin = first; bin <= last; ++bin) sum += power(bin);
    return sum / (last - first + 1);
}

std::complex<float> line_at(const std::complex<float>* values, int count, double frequency) {
    // Short enough for rounding not to build up.
    constexpr int kPiece = 64;
    std::complex<float> turns[kPiece], sum;
    const std::complex<float> step = turn_by(-frequency);
    turns[0] = 1;
    for (int k = 1; k < kPiece; ++k) turns[k] = turns[k - 1] * step;
    for (int first = 0; first < count; first += kPiece) {
        std::complex<float> piece;
        for (int k = 0; k < std::min(kPiece, count - first); ++k)
            piece += values[first + k] * turns[k];
        sum += piece * turn_by(-frequency * first);
    }
    return sum;
}

}  // namespace gr::pfeq
