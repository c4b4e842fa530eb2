// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <complex>
#include <vector>

namespace gr::pfeq {

/// The inverse of the autocorrelation of vectors of power near 1, kept by the matrix inversion
/// lemma.
class InverseCorrelation {
public:
    using Value = std::complex<double>;

    InverseCorrelation(int size, double forgetting)
        : size_(size), forgetting_(forgetting), inverse_(size * size), product_(size) {
        reset();
    }

    /// Starts as if from one white vector.
    void reset() {
        std::fill(inverse_.begin(), inverse_.end(), 0.0);
        for (int i = 0; i < size_; ++i) inverse_[i * size_ + i] = 1;
        count_ = 1;
    }

    void observe(const Value* x) {
        multiply(x);
        double energy = 0, trace = 0;
        for (int i = 0; i < size_; ++i) {
            energy += std::real(std::conj(x[i]) * product_[i]);
            trace += inverse_[i * size_ + i].real();
        }
        if (!(energy >= 0)) return reset();
        // Samples without noise leave directions empty, where the inverse would overflow.
        const double keep = trace * count_ < 1e6 * size_ ? forgetting_ : 1;
        const double gain = 1 / (keep + energy);
        for (int i = 0; i < size_; ++i) {
            for (int j = i; j < size_; ++j) {
                Value entry = inverse_[i * size_ + j] - product_[i] * std::conj(product_[j]) * gain;
                entry = (i == j ? entry.real() : entry) * (1 / keep);
                inverse_[i * size_ + j] = entry;
                inverse_[j * size_ + i] = std::conj(entry);
            }
        }
        count_ = keep * count_ + 1;
    }

    /// R^-1 x, where R is the mean of the outer products, not their sum.
    const std::vector<Value>& solve(const Value* x) {
        multiply(x);
        for (Value& entry : product_) entry *= count_;
        return product_;
    }

private:
    void multiply(const Value* x) {
        for (int i = 0; i < size_; ++i) {
            Value sum = 0;
            for (int j = 0; j < size_; ++j) sum += inverse_[i * size_ + j] * x[j];
            product_[i] = sum;
        }
    }

    const int size_;
    const double forgetting_;
    std::vector<Value> inverse_, product_;
    double count_ = 1;
};

}  // namespace gr::pfeq
