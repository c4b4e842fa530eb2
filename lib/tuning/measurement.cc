// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/measurement.h"

#include <algorithm>
#include <cmath>

#include "engine/trackers/tracker.h"
#include "tuning/model_bank.h"

namespace gr::pfeq {
namespace {

constexpr double kSlowestDoppler = 1e-4, kDopplerStep = 1.35;
// How many symbols to look beyond each end of the taps.
constexpr int kReach = 6;
constexpr int kFewestSymbols = 48;

double doppler_of(int rung) {
    return kSlowestDoppler * std::pow(kDopplerStep, rung);
}

/// Fits a ladder of Doppler shifts around the hypothesis's, and moves it to the best.
ModelFit climb(const SelfTuningConfig& config, BankInput& input, int stride, Measurement& found) {
    Hypothesis& hypothesis = found.hypothesis;
    const int centre = static_cast<int>(
        std::lround(std::log(hypothesis.doppler / kSlowestDoppler) / std::log(kDopplerStep)));
    const int lowest = std::clamp(centre - stride * (kBankSize / 2), 0,
                                  kDopplerRungs - 1 - stride * (kBankSize - 1));
    for (int m = 0; m < kBankSize; ++m) {
        hypothesis.doppler = doppler_of(lowest + m * stride);
        input.models[m] = hypothesis.model(config);
    }
    ModelFit fits[kBankSize];
    const int best = fit_models(config.filter, input, fits);
    for (int rung = 0; rung < kDopplerRungs; ++rung) {
        // Rungs that were not tried do a little worse than the nearest that was.
        const int nearest = std::clamp((rung - lowest) / stride, 0, kBankSize - 1);
        found.doppler_scores[rung] = fits[nearest].log_likelihood - fits[best].log_likelihood -
                                     std::abs(lowest + nearest * stride - rung);
    }
    hypothesis.doppler = doppler_of(lowest + best * stride);
    return std::move(fits[best]);
}

void correct_powers(const SelfTuningConfig& config, const ModelFit& fit, Hypothesis& hypothesis) {
    const double assumed_noise = hypothesis.assumed_noise(config);
    if (config.tap_powers.empty()) {
        for (int i = 0; i < hypothesis.taps(); ++i) {
            // MacKay's fixed point for the evidence. It undoes the filter's shrinking of weak taps.
            double& power = hypothesis.tap_powers[i];
            power = fit.tap_energies[i] / std::max(1 - fit.tap_variances[i] / power, 0.02);
        }
        // A tap with no power could never show that it has some again.
        const double least =
            std::max(0.004 * hypothesis.noise_variance, 1e-5 * hypothesis.total_power());
        for (double& power : hypothesis.tap_powers) power = std::max(power, least);
    }
    if (!config.noise_variance) {
        hypothesis.noise_variance =
            std::max(assumed_noise * fit.surprise, 10 * kNoiseFloor * hypothesis.total_power());
    }
}

/// The power of the path that carries `symbols` into the innovations, or 0 if chance explains it.
/// They are correlated over stretches that are short enough for the path to stand still.
double power_of_path(const ModelFit& fit, const Complex* symbols, int count, int phases,
                     int stretch) {
    double coherent = 0, incoherent = 0;
    int sums = 0;
    for (int first = 0; first + stretch <= count; first += stretch) {
        for (int p = 0; p < phases; ++p, ++sums) {
            Complex sum = 0;
            float squares = 0;
            for (int k = first; k < first + stretch; ++k) {
                const Complex product = fit.innovations[k * phases + p] * std::conj(symbols[k]);
                sum += product;
                squares += std::norm(product);
            }
            coherent += std::norm(sum);
            incoherent += squares;
        }
    }
    const bool significant = coherent > incoherent * (1 + 5 / std::sqrt(sums));
    return significant ? (coherent - incoherent) / (sums * stretch * (stretch - 1.0)) : 0;
}

/// The powers at delays from `nearest` outwards, as far as the last that is worth tracking.
std::vector<double> paths_beyond(const ModelFit& fit, const BankInput& input, int phases,
                                 int stretch, int nearest, int direction, double faint) {
    std::vector<double> powers;
    for (int step = 0; step < kReach; ++step) {
        const Complex* symbols = input.symbols - (nearest + direction * step);
        const double power = power_of_path(fit, symbols, input.count, phases, stretch);
        powers.push_back(power > 2 * faint ? power : 0);
    }
    while (!powers.empty() && powers.back() == 0) powers.pop_back();
    return powers;
}

}  // namespace

double best_doppler(const DopplerScores& scores) {
    // Of equals the fastest, since guessing high costs less.
    return doppler_of(
        static_cast<int>(scores.rend() - 1 - std::max_element(scores.rbegin(), scores.rend())));
}

std::optional<Measurement> measure(const SelfTuningConfig& config, const Run& run, int length,
                                   int rounds) {
    const Alphabet& alphabet = config.filter.alphabet;
    const int phases = config.filter.samples_per_symbol, taps = run.hypothesis().taps();
    const Position to = run.decided() - kReach;
    const Position from = std::max(to - length, run.begin() + taps + kReach);
    int usable = 0;
    for (Position at = from; at < to; ++at) usable += std::isfinite(run.samples(at)->real());
    if (usable < std::max<Position>(kFewestSymbols, (to - from) / 2)) return std::nullopt;

    std::vector<Complex> symbols;
    for (int8_t index : run.decisions(from - taps - kReach, to + kReach)) {
        symbols.push_back(alphabet.points()[index]);
    }
    BankInput input{{}, run.samples(from), &symbols[taps + kReach], static_cast<int>(to - from)};
    Measurement found{run.hypothesis(), {}, 0, {}, {}};
    ModelFit fit;
    for (int round = rounds; round > 0; --round) {
        fit = climb(config, input, round > 1 ? 2 : 1, found);
        if (!(std::isfinite(fit.log_likelihood) && fit.surprise > 0)) return std::nullopt;
        correct_powers(config, fit, found.hypothesis);
    }
    const Hypothesis& hypothesis = found.hypothesis;
    if (!std::isfinite(hypothesis.total_power())) return std::nullopt;
    found.least_evidence =
        input.models[0].likelihood_scale * fit.log_likelihood / usable - std::log(alphabet.size());
    if (config.tap_powers.empty()) {
        const int stretch = std::min(
            static_cast<int>(std::clamp(0.3 / hypothesis.doppler, 8.0, 128.0)), input.count / 4);
        found.earlier =
            paths_beyond(fit, input, phases, stretch, -1, -1, faint_first_tap(config, hypothesis));
        found.later =
            paths_beyond(fit, input, phases, stretch, taps, 1, faint_last_tap(hypothesis));
    }
    return found;
}

double faint_last_tap(const Hypothesis& hypothesis) {
    // A tap that hardly moves costs next to nothing to track.
    const double share = std::clamp(40 * hypothesis.doppler, 0.01, 0.08);
    return std::max(share * hypothesis.noise_variance, 3e-4 * hypothesis.total_power());
}

double scarcity(const FilterConfig& filter) {
    return std::min(1.0, std::pow(filter.alphabet.size(), 3) / (4 * filter.particles));
}

// A faint first tap costs more: particles are spent on a symbol that has hardly been seen.
double faint_first_tap(const SelfTuningConfig& config, const Hypothesis& hypothesis) {
    return std::max(1.5 * faint_last_tap(hypothesis),
                    0.16 * scarcity(config.filter) * hypothesis.noise_variance);
}

Hypothesis trimmed(Hypothesis hypothesis, int front, int back) {
    auto& powers = hypothesis.tap_powers;
    powers = std::vector<double>(powers.begin() + front, powers.end() - back);
    hypothesis.delay += front;
    return hypothesis;
}

Hypothesis widened(Hypothesis hypothesis, const Measurement& found, int max_taps) {
    auto& powers = hypothesis.tap_powers;
    const double empty = faint_last_tap(hypothesis) / 2;
    powers.insert(powers.begin(), found.earlier.rbegin(), found.earlier.rend());
    powers.insert(powers.end(), found.later.begin(), found.later.end());
    for (double& power : powers) power = power > 0 ? power : empty;
    hypothesis.delay -= static_cast<int>(found.earlier.size());
    while (hypothesis.taps() > max_taps) {
        const bool first_is_weaker = powers.front() < powers.back();
        hypothesis = trimmed(hypothesis, first_is_weaker, !first_is_weaker);
    }
    return hypothesis;
}

}  // namespace gr::pfeq
