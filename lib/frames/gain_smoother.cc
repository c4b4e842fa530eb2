// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/frame_kernels.h>

#include "engine/denormals.h"
#include "engine/require.h"
#include "frames/band_matrix.h"
#include "frames/planar.h"

namespace gr::pfeq {

using Value = BandMatrix::Value;

/// The unknowns are ordered by knot, then by mode, which makes the normal equations banded.
struct GainSmoother::State {
    explicit State(const ModalSignal& signal)
        : rank(signal.rank),
          rows(signal.rows()),
          knots(signal.knots()),
          spacing(signal.spacing),
          samples(signal.samples, signal.samples + 2 * rows),
          shaped(static_cast<size_t>(2 * rank) * rows),
          information(knots * rank, 2 * rank + 1),
          posterior(0, 0),
          correlation(knots * rank) {}

    /// Where `shaped` has the symbols through mode j, at sample p of row 0.
    size_t start(int j, int p) const { return static_cast<size_t>(2 * j + p) * rows; }

    void shape(const ModalSignal& signal) {
        const Planar symbols(signal.symbols, signal.count);
        for (int j = 0; j < rank; ++j) {
            for (int i = 0; i < 2 * signal.taps; ++i) {
                shaped.add_scaled(start(j, i % 2) + i / 2, signal.modes[2 * signal.taps * j + i],
                                  symbols, 0, signal.count);
            }
        }
    }

    void accumulate(const float* weights, const float* doubts) {
        // Each row's weight, times the powers 0 to 2 of its way from one knot to the next.
        std::vector<float> moments(3 * rows);
        for (int t = 0; t < rows; ++t) {
            const float way = static_cast<float>(t % spacing) / spacing;
            moments[3 * t] = weights[t];
            moments[3 * t + 1] = weights[t] * way;
            moments[3 * t + 2] = weights[t] * way * way;
        }
        Planar products(rows);
        const auto sums = [&](int knot, Value(&sum)[3]) {
            for (int t = knot * spacing; t < std::min(rows, (knot + 1) * spacing); ++t) {
                for (int m = 0; m < 3; ++m) sum[m] += Value(products[t] * moments[3 * t + m]);
            }
        };
        for (int i = 0; i < rank; ++i) {
            const size_t even = start(i, 0), odd = start(i, 1);
            for (int t = 0; t < rows; ++t) {
                products.set(t, std::conj(shaped[even + t]) * samples[2 * t] +
                                    std::conj(shaped[odd + t]) * samples[2 * t + 1]);
            }
            for (int knot = 0; knot + 1 < knots; ++knot) {
                Value sum[3];
                sums(knot, sum);
                correlation[knot * rank + i] += sum[0] - sum[1];
                correlation[(knot + 1) * rank + i] += sum[1];
            }
            for (int j = i; j < rank; ++j) {
                for (int t = 0; t < rows; ++t) {
                    products.set(t, std::conj(shaped[even + t]) * shaped[start(j, 0) + t] +
                                        std::conj(shaped[odd + t]) * shaped[start(j, 1) + t]);
                }
                for (int t = 0; i == j && t < rows; ++t) products.re[t] += doubts[t];
                for (int knot = 0; knot + 1 < knots; ++knot) {
                    Value sum[3];
                    sums(knot, sum);
                    add_pair(knot * rank, i, j, sum);
                }
            }
        }
    }

    void add_pair(int first, int i, int j, const Value (&sum)[3]) {
        const Value across = sum[1] - sum[2];
        information.row(first + i)[j - i] += sum[0] - sum[1] - across;
        information.row(first + rank + i)[j - i] += sum[2];
        information.row(first + i)[rank + j - i] += across;
        if (i != j) information.row(first + j)[rank + i - j] += std::conj(across);
    }

    /// Adds the prior's precision to `posterior`, and returns its log-determinant.
    double add_prior(const std::vector<double>& powers, double a1, double a2) {
        // The prior is a product of predictions: of the first knot from nothing, of the second
        // from the first, and of each other from the two before it.
        const double neighbours = a1 / (1 - a2), second = 1 - neighbours * neighbours;
        const double errors[3][3] = {{1}, {1, -neighbours}, {1, -a1, -a2}};
        const double variances[3] = {1, second, second * (1 - a2 * a2)};
        require(second > 0 && variances[2] > 0, "the gains' dynamics must be stable");
        double log_determinant = 0;
        for (int j = 0; j < rank; ++j) {
            for (int knot = 0; knot < knots; ++knot) {
                const int order = std::min(knot, 2);
                const double precision = 1 / (variances[order] * powers[j]);
                if (knot <= 2) log_determinant += std::log(precision) * (knot < 2 ? 1 : knots - 2);
                for (int a = 0; a <= order; ++a) {
                    for (int b = 0; b <= a; ++b) {
                        posterior.row((knot - a) * rank + j)[(a - b) * rank] +=
                            precision * errors[order][a] * errors[order][b];
                    }
                }
            }
        }
        return log_determinant;
    }

    const int rank, rows, knots, spacing;
    const std::vector<Complex> samples;
    Planar shaped;
    BandMatrix information, posterior;
    std::vector<Value> correlation, means;
};

GainSmoother::GainSmoother(const ModalSignal& signal, const float* doubts)
    : state_(std::make_unique<State>(signal)) {
    const FlushDenormals flush_denormals;
    state_->shape(signal);
    state_->accumulate(signal.weights, doubts);
}

GainSmoother::~GainSmoother() = default;

double GainSmoother::solve(const std::vector<double>& powers, double a1, double a2) {
    const FlushDenormals flush_denormals;
    State& state = *state_;
    require(static_cast<int>(powers.size()) == state.rank, "each mode needs its power");
    state.posterior = state.information;
    double evidence = state.add_prior(powers, a1, a2);
    evidence -= state.posterior.factor();
    state.means = state.correlation;
    state.posterior.solve_lower(state.means);
    for (const Value& value : state.means) evidence += std::norm(value);
    state.posterior.solve_upper(state.means);
    return evidence;
}

std::vector<Complex> GainSmoother::gains() const {
    require(!state_->means.empty(), "call solve() first");
    return {state_->means.begin(), state_->means.end()};
}

std::vector<float> GainSmoother::variances() const {
    require(!state_->means.empty(), "call solve() first");
    const FlushDenormals flush_denormals;
    const BandMatrix covariance = state_->posterior.inverse();
    std::vector<float> sums(state_->knots);
    for (int i = 0; i < state_->knots * state_->rank; ++i) {
        sums[i / state_->rank] += static_cast<float>(covariance.row(i)[0].real());
    }
    return sums;
}

std::vector<Complex> GainSmoother::residual() const {
    const FlushDenormals flush_denormals;
    const State& state = *state_;
    const std::vector<Complex> means = gains();
    std::vector<Complex> rest = state.samples;
    for (int j = 0; j < state.rank; ++j) {
        for (int t = 0; t < state.rows; ++t) {
            const Complex gain = gain_at(means.data(), state.rank, state.spacing, j, t);
            for (int p : {0, 1}) rest[2 * t + p] -= gain * state.shaped[state.start(j, p) + t];
        }
    }
    return rest;
}

}  // namespace gr::pfeq
