// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

#include "dsp/band_matrix.h"

// Complex signals with their real and imaginary parts apart, which is how long sums vectorise.

namespace gr::pfeq {

/// A place in a Series.
struct SeriesAt {
    const float *re, *im;

    SeriesAt operator+(int steps) const { return {re + steps, im + steps}; }
    std::complex<float> operator[](int k) const { return {re[k], im[k]}; }
};

class Series {
public:
    Series() = default;
    /// Every `stride`th of `values`, each times its entry of `turns`, if there are any. What is
    /// not a number becomes 0.
    Series(const std::complex<float>* values, int count, int stride = 1,
           const std::complex<float>* turns = nullptr) {
        assign(values, count, stride, turns);
    }
    void assign(const std::complex<float>* values, int count, int stride = 1,
                const std::complex<float>* turns = nullptr);

    SeriesAt at(int k) const { return {parts_.data() + k, parts_.data() + parts_.size() / 2 + k}; }

private:
    std::vector<float> parts_;
};

/// The sum of conj(a[k]) b[k].
std::complex<double> correlate(SeriesAt a, SeriesAt b, int count);

/// The sum of weights[k] x[k], for a `count` that is a multiple of 16.
std::complex<float> weighted_sum(SeriesAt x, const float* weights, int count);

/// out[k] = the sum of weights[j] inputs[j][k].
void combine(const std::vector<SeriesAt>& inputs, const std::complex<float>* weights, int count,
             std::complex<float>* out);

/// The sums of conj(x_i) x_j for some variables, from which any can be regressed on others.
class Moments {
public:
    using Value = std::complex<double>;
    struct Regression {
        std::vector<Value> weights;
        /// The mean power of what is left of the target.
        double residual;
    };

    explicit Moments(int size = 0) : size_(size), sums_(static_cast<size_t>(size) * size) {}

    /// Adds `count` values of each variable. One that is the variable before it, a step earlier,
    /// costs almost nothing.
    void add(const std::vector<SeriesAt>& variables, int count);
    /// Makes what has been added count for less.
    void forget(double share_kept);

    double count() const { return count_; }
    Value mean(int i, int j) const { return (i <= j ? sum(i, j) : std::conj(sum(j, i))) / count_; }
    /// For moments that are worked out, and count as one value. Only i <= j is read.
    void set(int i, int j, Value mean) {
        sums_[i * size_ + j] = mean;
        count_ = 1;
    }

    /// The means for some of the variables, ready to solve with.
    BandMatrix factored(const std::vector<int>& variables) const;
    /// The least-squares estimate of each of `targets` from `regressors`.
    std::vector<Regression> regress(const std::vector<int>& targets,
                                    const std::vector<int>& regressors) const;

private:
    Value sum(int i, int j) const { return sums_[i * size_ + j]; }

    int size_;
    std::vector<Value> sums_;
    double count_ = 0;
};

}  // namespace gr::pfeq
