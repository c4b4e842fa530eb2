// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The arithmetic of frame reception that runs for every sample. The channel is a few fixed shapes,
// its modes, each with a gain that varies linearly between knots. At two samples a symbol,
//
//     y[n] = sum_j g_j(n / 2) sum_k s[k] mode_j[n - 2 k] + noise.
//
// So N symbols through modes of 2 L samples fill N + L - 1 rows of two samples. A row's weight is
// the inverse of its noise variance.

#include <gnuradio/pfeq/modulation.h>

#include <cstddef>
#include <memory>
#include <vector>

namespace gr::pfeq {

/// Samples, and the modes through which they were received. Nothing is owned.
struct ModalSignal {
    const Complex* samples;  ///< 2 * rows()
    const float* weights;    ///< rows()
    const Complex* symbols;  ///< count; 0 where nothing is known.
    const Complex* modes;    ///< rank * 2 * taps, orthonormal.
    int count, rank, taps;
    int spacing;  ///< Rows from one knot to the next: a multiple of 4.

    int rows() const { return count + taps - 1; }
    int knots() const { return (rows() - 1) / spacing + 2; }
};

/// The posterior of the gains, given all the samples, under any number of priors in turn.
class GainSmoother {
public:
    /// `symbol_variances`, one for each row, are the variances of the symbols about signal.symbols.
    GainSmoother(const ModalSignal& signal, const float* symbol_variances);
    ~GainSmoother();

    /// Takes gain j to have the mean power powers[j] and to follow
    /// g[k] = a1 g[k - 1] + a2 g[k - 2] + drive from knot to knot. Returns the log-evidence, less
    /// a constant. The functions below describe the latest solution.
    double solve(const std::vector<double>& powers, double a1, double a2);
    /// knots * rank posterior means.
    std::vector<Complex> gains() const;
    /// For each knot, the sum of the gains' posterior variances.
    std::vector<float> variances() const;
    /// The samples, less what the symbols explain.
    std::vector<Complex> residual() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

/// The symbols to detect: number u adds factors[u] times a point to symbols[positions[u]].
struct Unknowns {
    const int32_t* positions;  ///< Rising.
    const Complex* factors;
    int count;
    /// Whether the points are real.
    bool real;
    /// The precision of the Gaussian that stands in for the points yet to come.
    double precision;
};

/// samples[u] = sum_i taps[u * width + i] point[u - i] + noise of variance 1.
struct CausalChannel {
    std::vector<Complex> samples, taps;
    int width;
};

/// The equivalent channel at one sample a symbol that has its energy as early as it can be, which
/// is what a search with few survivors needs. It is the decision-feedback equalizer's factoring,
/// for a channel that varies. `gains` are as in GainSmoother.
CausalChannel make_causal(const ModalSignal& signal, const Complex* gains,
                          const Unknowns& unknowns);

/// Point x of unknown u has the log-likelihood 2 Re(x' matched[u]) - precisions[u] |x|^2.
struct SymbolLikelihoods {
    std::vector<Complex> matched;
    std::vector<float> precisions;
};

/// The linear equalizer of least squared error, which cancels what is believed of the symbols.
class SoftCanceller {
public:
    /// As for make_causal, but unknowns.precision is not used.
    SoftCanceller(const ModalSignal& signal, const Complex* gains, const Unknowns& unknowns);
    ~SoftCanceller();

    int size() const;
    /// What the samples say of each point, if all the others are Gaussians with these means and
    /// variances. Its own mean and variance have no part in that.
    SymbolLikelihoods cancel(const Complex* means, const float* variances) const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

void write_powers(const Complex* values, size_t count, float* powers);

/// Row b, column d: the sum of conj(symbols[k]) samples[2 k + d] for edges[b] <= k < edges[b + 1].
std::vector<Complex> correlate_blocks(const Complex* samples, const Complex* symbols,
                                      const std::vector<int32_t>& edges, int delays);

/// Output n is the sum of taps[i] samples[n + i], wherever all the samples exist.
std::vector<Complex> correlate_taps(const Complex* samples, size_t count,
                                    const std::vector<float>& taps);

}  // namespace gr::pfeq
