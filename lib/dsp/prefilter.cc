// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/channel_model.h>
#include <gnuradio/pfeq/prefilter.h>

#include <algorithm>
#include <cmath>

#include "dsp/taps.h"

namespace gr::pfeq {
namespace {

using Value = std::complex<double>;
using Sequence = std::vector<Value>;

// Added to a spectrum of mean 1, this keeps its logarithm finite at a zero on the unit circle. It
// moves that zero inside by about its square root.
constexpr double kSpectrumFloor = 1e-7;
// The grid of frequencies doubles until the factor gives back the autocorrelation this closely.
constexpr double kTolerance = 1e-5;
constexpr int kFirstGrid = 32, kLargestGrid = 1 << 17;

/// Lags 0 and up.
void add_autocorrelation(const Sequence& taps, Sequence& lags) {
    for (size_t lag = 0; lag < taps.size(); ++lag) {
        for (size_t i = lag; i < taps.size(); ++i) lags[lag] += taps[i] * std::conj(taps[i - lag]);
    }
}

/// Adds log S(w) exp(j w n) to sums[n] at `count` frequencies, spread evenly from `first`. Only as
/// many cepstral terms as taps are needed, so this costs no more than an FFT would.
void add_log_spectrum(const Sequence& lags, double first, int count, Sequence& sums) {
    const Value step = std::polar(1.0, 2 * M_PI / count);
    Value turn = std::polar(1.0, first);
    Value powers[kMaxTaps] = {1.0};
    for (int m = 0; m < count; ++m, turn *= step) {
        double spectrum = lags[0].real();
        for (size_t n = 1; n < lags.size(); ++n) {
            powers[n] = powers[n - 1] * turn;
            spectrum += 2 * (lags[n] * std::conj(powers[n])).real();
        }
        const double level = std::log(std::max(spectrum, kSpectrumFloor));
        for (size_t n = 0; n < lags.size(); ++n) sums[n] += level * powers[n];
    }
}

/// A spectrum as gain |G|^2, where G is minimum-phase and starts with 1.
struct Factor {
    Sequence monic;
    double gain;
};

Factor from_cepstrum(const Sequence& sums, int grid) {
    Factor factor{Sequence(sums.size()), std::exp(sums[0].real() / grid)};
    factor.monic[0] = 1;
    for (size_t k = 1; k < sums.size(); ++k) {
        for (size_t i = 1; i <= k; ++i) {
            factor.monic[k] += static_cast<double>(i) / (k * grid) * factor.monic[k - i] * sums[i];
        }
    }
    return factor;
}

/// The Schur-Cohn test.
bool is_minimum_phase(Sequence monic) {
    for (size_t order = monic.size() - 1; order > 0; --order) {
        const Sequence higher = monic;
        const Value reflection = higher[order];
        const double rest = 1 - std::norm(reflection);
        if (!(rest > 0)) return false;
        for (size_t i = 1; i < order; ++i) {
            monic[i] = (higher[i] - reflection * std::conj(higher[order - i])) / rest;
        }
    }
    return true;
}

bool reproduces(const Factor& factor, const Sequence& lags) {
    Sequence rebuilt(lags.size());
    add_autocorrelation(factor.monic, rebuilt);
    double miss = 0;
    for (size_t n = 0; n < lags.size(); ++n) miss += std::norm(factor.gain * rebuilt[n] - lags[n]);
    return std::sqrt(miss) < kTolerance * lags[0].real();
}

Factor factorise(const Sequence& lags) {
    Sequence sums(lags.size());
    add_log_spectrum(lags, 0, kFirstGrid, sums);
    for (int grid = kFirstGrid;; grid *= 2) {
        const Factor factor = from_cepstrum(sums, grid);
        // A zero just outside the circle fits the autocorrelation as well as one just inside.
        if (reproduces(factor, lags) && is_minimum_phase(factor.monic)) return factor;
        if (grid == kLargestGrid) return factor;
        add_log_spectrum(lags, M_PI / grid, grid, sums);
    }
}

/// The first `length` terms of H*(1/z*) / (gain G*(1/z*)), which only looks ahead: term j
/// multiplies y[k + j].
Sequence whitened_matched_filter(const Sequence& channel, const Factor& factor, int length) {
    Sequence ahead(length);
    const int taps = static_cast<int>(channel.size());
    for (int j = 0; j < length; ++j) {
        if (j < taps) ahead[j] = std::conj(channel[j]) / factor.gain;
        for (int i = 1; i < taps && i <= j; ++i) {
            ahead[j] -= std::conj(factor.monic[i]) * ahead[j - i];
        }
    }
    return ahead;
}

}  // namespace

Prefilter design_prefilter(const std::vector<Complex>& taps, double noise_variance,
                           PrefilterCriterion criterion, int length, int samples_per_symbol) {
    const int phases = samples_per_symbol, span = checked_span(taps, phases);
    require_range("the prefilter's length", length, span, kMaxPrefilterLength);
    require(std::isfinite(noise_variance) && noise_variance >= 0,
            "noise_variance must be finite and not negative");
    const double power = energy_of(taps.data(), taps.size());
    require(power > 1e-60, "the channel's taps must not all be zero");

    // Each sample of a symbol has a channel of its own, and their spectra add.
    const double scale = 1 / std::sqrt(power), noise = noise_variance / power;
    std::vector<Sequence> channels(phases);
    for (size_t i = 0; i < taps.size(); ++i) channels[i % phases].push_back(Value(taps[i]) * scale);
    Sequence lags(span);
    for (const Sequence& channel : channels) add_autocorrelation(channel, lags);
    lags[0] += std::max(criterion == PrefilterCriterion::mmse ? noise : 0, kSpectrumFloor);
    const Factor factor = factorise(lags);

    Prefilter prefilter{std::vector<Complex>(length * phases), {}, 0};
    for (Value tap : factor.monic) prefilter.response.emplace_back(tap);
    // The filtered channel, from length - 1 symbols ahead, less the response.
    Sequence leftover(length - 1 + span);
    for (int i = 0; i < span; ++i) leftover[length - 1 + i] = -factor.monic[i];
    for (int p = 0; p < phases; ++p) {
        const Sequence ahead = whitened_matched_filter(channels[p], factor, length);
        for (int j = 0; j < length; ++j) {
            prefilter.forward[prefilter.delay() - j * phases - p] = Complex(ahead[j] * scale);
            prefilter.noise_variance += noise * std::norm(ahead[j]);
            for (int i = 0; i < span; ++i)
                leftover[length - 1 + i - j] += channels[p][i] * ahead[j];
        }
    }
    for (Value term : leftover) prefilter.noise_variance += std::norm(term);
    return prefilter;
}

}  // namespace gr::pfeq
