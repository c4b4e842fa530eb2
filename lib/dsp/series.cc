// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/series.h"

#include <cstring>

#include "simd/wide_vectors.h"

namespace gr::pfeq {
namespace {

constexpr int kEight = 8;
using Eight = float __attribute__((vector_size(kEight * sizeof(float)), aligned(4), may_alias));
/// A Series ends in this many zeros, so that loops may run on to a whole number of vectors.
constexpr int kSpare = 2 * kEight;
/// Added to the diagonal, as a share of it: sums of floats are no more exact than this.
constexpr double kLoading = 1e-6;

const Eight& eight_at(const float* first) {
    return *reinterpret_cast<const Eight*>(first);
}

std::complex<float> sum_of_lanes(const Eight& re, const Eight& im) {
    const Group a = Group{re[0], re[1], re[2], re[3]} + Group{re[4], re[5], re[6], re[7]};
    const Group b = Group{im[0], im[1], im[2], im[3]} + Group{im[4], im[5], im[6], im[7]};
    const Group both = Group{a[0], b[0], a[1], b[1]} + Group{a[2], b[2], a[3], b[3]};
    return {both[0] + both[2], both[1] + both[3]};
}

}  // namespace

PFEQ_WIDE_VECTORS void Series::assign(const std::complex<float>* values, int count, int stride,
                                      const std::complex<float>* turns) {
    parts_.resize(2 * (count + kSpare));
    float *re = parts_.data(), *im = re + count + kSpare;
    for (int k = 0; k < count; ++k) {
        const std::complex<float> value =
            turns ? values[k * stride] * turns[k] : values[k * stride];
        const bool is_number = value.real() == value.real();
        re[k] = is_number ? value.real() : 0;
        im[k] = is_number ? value.imag() : 0;
    }
    std::fill_n(re + count, kSpare, 0.0f);
    std::fill_n(im + count, kSpare, 0.0f);
}

PFEQ_WIDE_VECTORS std::complex<double> correlate(SeriesAt a, SeriesAt b, int count) {
    Eight rr = {}, ii = {}, ri = {}, ir = {};
    int k = 0;
    for (; k + kEight <= count; k += kEight) {
        rr += eight_at(a.re + k) * eight_at(b.re + k);
        ii += eight_at(a.im + k) * eight_at(b.im + k);
        ri += eight_at(a.re + k) * eight_at(b.im + k);
        ir += eight_at(a.im + k) * eight_at(b.re + k);
    }
    std::complex<float> sum;
    for (; k < count; ++k) sum += std::conj(a[k]) * b[k];
    return sum + sum_of_lanes(rr + ii, ri - ir);
}

PFEQ_WIDE_VECTORS std::complex<float> weighted_sum(SeriesAt x, const float* weights, int count) {
    Eight re[2] = {}, im[2] = {};
    for (int k = 0; k < count; k += kSpare) {
        for (int half = 0; half < 2; ++half) {
            re[half] += eight_at(weights + k + half * kEight) * eight_at(x.re + k + half * kEight);
            im[half] += eight_at(weights + k + half * kEight) * eight_at(x.im + k + half * kEight);
        }
    }
    return sum_of_lanes(re[0] + re[1], im[0] + im[1]);
}

PFEQ_WIDE_VECTORS void combine(const std::vector<SeriesAt>& inputs,
                               const std::complex<float>* weights, int count,
                               std::complex<float>* out) {
    for (int k = 0; k < count; k += kSpare) {
        Eight rr[2] = {}, ii[2] = {}, ri[2] = {}, ir[2] = {};
        for (size_t j = 0; j < inputs.size(); ++j) {
            for (int half = 0; half < 2; ++half) {
                const SeriesAt x = inputs[j] + (k + half * kEight);
                rr[half] += weights[j].real() * eight_at(x.re);
                ii[half] += weights[j].imag() * eight_at(x.im);
                ri[half] += weights[j].real() * eight_at(x.im);
                ir[half] += weights[j].imag() * eight_at(x.re);
            }
        }
        const Eight parts[] = {rr[0] - ii[0], rr[1] - ii[1], ri[0] + ir[0], ri[1] + ir[1]};
        float flat[2][kSpare];
        std::memcpy(flat, parts, sizeof(flat));
        for (int n = 0; n < std::min(kSpare, count - k); ++n) out[k + n] = {flat[0][n], flat[1][n]};
    }
}

void Moments::add(const std::vector<SeriesAt>& variables, int count) {
    std::vector<Value> row(size_), above(size_), first(size_), after(size_);
    std::vector<char> is_delayed(size_);
    for (int i = 1; i < size_; ++i) {
        is_delayed[i] = variables[i].re + 1 == variables[i - 1].re;
        first[i] = variables[i][0];
        after[i] = variables[i - 1][count - 1];
    }
    for (int i = 0; i < size_; ++i, row.swap(above)) {
        for (int j = i; j < size_; ++j) {
            row[j] =
                is_delayed[i] && is_delayed[j]
                    ? above[j - 1] + std::conj(first[i]) * first[j] - std::conj(after[i]) * after[j]
                    : correlate(variables[i], variables[j], count);
            sums_[i * size_ + j] += row[j];
        }
    }
    count_ += count;
}

void Moments::forget(double share_kept) {
    for (Value& each : sums_) each *= share_kept;
    count_ *= share_kept;
}

BandMatrix Moments::factored(const std::vector<int>& regressors) const {
    const int size = static_cast<int>(regressors.size());
    BandMatrix normal(size);
    for (int i = 0; i < size; ++i) {
        for (int j = i; j < size; ++j) normal.row(i)[j - i] = mean(regressors[i], regressors[j]);
        normal.row(i)[0] = normal.row(i)[0].real() * (1 + kLoading) + 1e-30;
    }
    normal.factor();
    return normal;
}

std::vector<Moments::Regression> Moments::regress(const std::vector<int>& targets,
                                                  const std::vector<int>& regressors) const {
    const BandMatrix normal = factored(regressors);
    std::vector<Regression> found;
    for (int target : targets) {
        const double power = mean(target, target).real();
        Regression fit{{}, power};
        for (int regressor : regressors) fit.weights.push_back(mean(regressor, target));
        normal.solve_lower(fit.weights);
        for (Value part : fit.weights) fit.residual -= std::norm(part);
        fit.residual = std::max(kLoading * power + 1e-36, fit.residual);
        normal.solve_upper(fit.weights);
        found.push_back(std::move(fit));
    }
    return found;
}

}  // namespace gr::pfeq
