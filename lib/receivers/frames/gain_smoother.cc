// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/frame_kernels.h>

#include <array>

#include "base/denormals.h"
#include "base/require.h"
#include "dsp/band_matrix.h"
#include "receivers/frames/planar.h"

namespace gr::pfeq {

using Value = BandMatrix::Value;
using Moments = std::array<Value, 3>;

/// The unknowns are ordered by knot, then by mode, which makes the normal equations banded.
struct GainSmoother::State {
    explicit State(const ModalSignal& signal)
        : rank(signal.rank),
          rows(signal.rows()),
          knots(signal.knots()),
          spacing(signal.spacing),
          stride((knots - 1) * spacing),
          samples(signal.samples, signal.samples + 2 * rows),
          shaped(static_cast<size_t>(2 * rank) * stride),
          information(knots * rank, 2 * rank + 1),
          posterior(0, 0),
          correlation(knots * rank) {}

    /// Where `shaped` has the symbols through mode j, at sample p of row 0.
    size_t start(int j, int p) const { return static_cast<size_t>(2 * j + p) * stride; }

    PFEQ_WIDE_VECTORS void shape(const ModalSignal& signal) {
        const Planar symbols(signal.symbols, signal.count);
        for (int j = 0; j < rank; ++j) {
            for (int i = 0; i < 2 * signal.taps; ++i) {
                shaped.add_scaled(start(j, i % 2) + i / 2, signal.modes[2 * signal.taps * j + i],
                                  symbols, 0, signal.count);
            }
        }
    }

    PFEQ_WIDE_VECTORS void accumulate(const float* weights, const float* symbol_variances) {
        // Each row's weight, times the powers 0 to 2 of its way from one knot to the next.
        std::vector<float> moments(3 * stride);
        Planar phases(2 * stride);
        std::vector<float> variances(stride);
        for (int t = 0; t < rows; ++t) {
            const float fraction = static_cast<float>(t % spacing) / spacing;
            moments[t] = weights[t];
            moments[stride + t] = weights[t] * fraction;
            moments[2 * stride + t] = weights[t] * fraction * fraction;
            variances[t] = symbol_variances[t];
            for (int p : {0, 1}) phases.set(p * stride + t, samples[2 * t + p]);
        }
        for (int knot = 0; knot + 1 < knots; ++knot) {
            for (int i = 0; i < rank; ++i) {
                const Moments seen = correlate(moments, knot, i, phases, 0, nullptr);
                correlation[knot * rank + i] += seen[0] - seen[1];
                correlation[(knot + 1) * rank + i] += seen[1];
                for (int j = i; j < rank; ++j) {
                    const float* extra = i == j ? variances.data() : nullptr;
                    add_pair(knot * rank, i, j,
                             correlate(moments, knot, i, shaped, start(j, 0), extra));
                }
            }
        }
    }

    /// From one knot to the next, the sums of (conj(mode i) other + extra) times each moment.
    Moments correlate(const std::vector<float>& moments, int knot, int i, const Planar& other,
                      size_t from, const float* extra) const {
        Groups sums[3] = {};
        for (int t = knot * spacing; t < (knot + 1) * spacing; t += kGroup) {
            Groups product = {extra ? group_at(extra[t]) : Group{}, {}};
            for (int p : {0, 1}) {
                product.add_inner(shaped, start(i, p) + t, other, from + p * stride + t);
            }
            for (int m = 0; m < 3; ++m) {
                sums[m].re += product.re * group_at(moments[m * stride + t]);
                sums[m].im += product.im * group_at(moments[m * stride + t]);
            }
        }
        return {sums[0].total(), sums[1].total(), sums[2].total()};
    }

    void add_pair(int first, int i, int j, const Moments& sum) {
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
    /// The rows, with zeros as far as the last knot.
    const int stride;
    const std::vector<Complex> samples;
    Planar shaped;
    BandMatrix information, posterior;
    std::vector<Value> correlation, means;
};

GainSmoother::GainSmoother(const ModalSignal& signal, const float* symbol_variances)
    : state_(std::make_unique<State>(signal)) {
    const FlushDenormals flush_denormals;
    require(signal.spacing % kGroup == 0, "the knots' spacing must be a multiple of 4");
    state_->shape(signal);
    state_->accumulate(signal.weights, symbol_variances);
}

GainSmoother::~GainSmoother() = default;

double GainSmoother::solve(const std::vector<double>& powers, double a1, double a2) {
    const FlushDenormals flush_denormals;
    State& state = *state_;
    require(static_cast<int>(powers.size()) == state.rank, "each mode needs its power");
    state.posterior = state.information;
    double evidence = state.add_prior(powers, a1, a2);
    state.posterior.factor();
    evidence -= state.posterior.log_determinant();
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
    Planar explained(2 * state.rows), gain(state.rows);
    for (int j = 0; j < state.rank; ++j) {
        interpolate(means.data() + j, state.rank, state.spacing, gain);
        for (int p : {0, 1}) {
            explained.add_products(p * state.rows, gain, 0, state.shaped, state.start(j, p),
                                   state.rows);
        }
    }
    std::vector<Complex> rest = state.samples;
    for (int t = 0; t < state.rows; ++t) {
        for (int p : {0, 1}) rest[2 * t + p] -= explained[p * state.rows + t];
    }
    return rest;
}

}  // namespace gr::pfeq
