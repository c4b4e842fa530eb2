// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>

#include "base/aligned.h"
#include "engine/trackers/model_lanes-inl.h"
#include "tuning/model_bank.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

// Gaussian noise is this surprising once in 3000 samples.
constexpr float kLargestSurprise = 8;

/// Fits models `first` to first + kLanes - 1.
template <class T>
void fit_group(int phases, const BankInput& input, int first, ModelFit* fits,
               Aligned<float>& innovations) {
    const int taps = static_cast<int>(input.models[0].tap_powers.size());
    const int lanes = std::min(kLanes, kBankSize - first);
    const double unit = 1 / input.models[0].total_power();
    const float scale = static_cast<float>(std::sqrt(unit));
    ModelLanes model;
    for (int lane = 0; lane < lanes; ++lane) {
        model.set_from_lane(lane, input.models[first + lane], unit);
    }
    const KalmanFilter<T, 2> kalman{taps, phases};
    Aligned<float> memory((kalman.rows() + 2 * taps) * kLanes);
    Floats *state = vectors(memory.data()), *energies = state + kalman.rows();
    Floats* variances = energies + taps;
    for (int i = 0; i < taps; ++i)
        kalman.start_tap(state, i, model.stationary, model.tap_powers[i]);

    // The first estimates say more about the prior than about the taps.
    const int settled = std::min(8 * taps, input.count / 4);
    Floats cost = zeros(), surprises = zeros();
    int observed = 0, averaged = 0;
    for (int k = 0; k < input.count; ++k) {
        T x[kMaxTaps];
        for (int i = 0; i < taps; ++i) {
            if constexpr (kParts<T> == 1) {
                x[i] = splat(input.symbols[k - i].real());
            } else {
                x[i] = splat(input.symbols[k - i]);
            }
        }
        Complex samples[kMaxSamplesPerSymbol];
        const bool erased = !std::isfinite(input.samples[k * phases].real());
        for (int p = 0; p < phases; ++p) {
            samples[p] = erased ? Complex() : input.samples[k * phases + p] * scale;
        }
        const Innovation innovation =
            kalman.update(state, x, samples, erased ? splat(kErasedNoise) : model.noise,
                          model.feedback, model.drive, model.impulses);
        if (erased) continue;

        const Floats expected = innovation.variance * splat(static_cast<float>(phases));
        const Floats squares = hn::Min(innovation.squares, expected * splat(kLargestSurprise));
        cost = cost + gaussian_cost(squares, innovation.variance, phases);
        ++observed;
        if (k < settled) continue;
        ++averaged;
        surprises = surprises + squares / expected;
        const Floats clip = hn::Sqrt(squares / (innovation.squares + splat(1e-30f)));
        for (int p = 0; p < phases; ++p) {
            put(vectors(innovations.data()), k * phases + p, innovation.errors[p] * clip);
        }
        for (int i = 0; i < taps; ++i) {
            for (int p = 0; p < phases; ++p)
                energies[i] = energies[i] + norm(kalman.mean(state, p, i));
            variances[i] = variances[i] + real(kalman.within(state, i, 0, 0));
        }
    }

    alignas(64) float costs[kLanes], surprise[kLanes];
    store(cost, costs);
    store(surprises, surprise);
    const double each = 1.0 / std::max(averaged, 1);
    const float* sums = memory.data() + kalman.rows() * kLanes;
    for (int lane = 0; lane < lanes; ++lane) {
        ModelFit& fit = fits[first + lane];
        fit = {-costs[lane] - observed * phases * std::log(M_PI / unit),
               surprise[lane] * each,
               {},
               {},
               {}};
        for (int i = 0; i < taps; ++i) {
            fit.tap_energies.push_back(sums[i * kLanes + lane] * each / phases / unit);
            fit.tap_variances.push_back(sums[(taps + i) * kLanes + lane] * each / unit);
        }
    }
}

}  // namespace

int fit_bank(const FilterConfig& config, const BankInput& input, ModelFit* fits) {
    const int phases = config.samples_per_symbol, samples = input.count * phases;
    const float level = static_cast<float>(std::sqrt(input.models[0].total_power()));
    Aligned<float> innovations(2 * samples * kLanes);
    int best = 0;
    for (int first = 0; first < kBankSize; first += kLanes) {
        if (config.alphabet.real()) {
            fit_group<Floats>(phases, input, first, fits, innovations);
        } else {
            fit_group<Complexes>(phases, input, first, fits, innovations);
        }
        for (int m = first; m < std::min(first + kLanes, kBankSize); ++m) {
            if (fits[m].log_likelihood > fits[best].log_likelihood) best = m;
        }
        if (best < first) continue;
        fits[best].innovations.resize(samples);
        const float* lane = innovations.data() + best - first;
        for (int n = 0; n < samples; ++n) {
            fits[best].innovations[n] =
                Complex(lane[2 * n * kLanes], lane[(2 * n + 1) * kLanes]) * level;
        }
    }
    return best;
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(fit_bank, fit_models,
             (const FilterConfig& config, const BankInput& input, ModelFit (&fits)[kBankSize]),
             (config, input, fits))
