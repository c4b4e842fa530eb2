// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/acquisition.h"

#include <algorithm>
#include <cmath>

#include "tuning/carrier_guesses.h"

namespace gr::pfeq {
namespace {

constexpr size_t kTrialsKept = 3;
// A blind start converges sooner when it is told of faster fading than there is.
constexpr double kSlowGuess = 0.004, kFastGuess = 0.015;

/// A real pulse has lobes that are too faint to be found in a short stretch, and together still
/// cost a weak signal half a decibel. While they hardly move, tracking them on trust costs less.
/// A tap before them also gives the paths somewhere to slide to, until the clock has been found.
Hypothesis with_room_for_lobes(const SelfTuningConfig& config, const Hypothesis& hypothesis) {
    if (config.max_clock_error == 0) return hypothesis;
    const double lobe = 0.01 * hypothesis.total_power();
    const auto& powers = hypothesis.tap_powers;
    Measurement lobes{};
    if (scarcity(config.filter) < 0.5 && powers.front() > 3 * lobe) lobes.earlier = {lobe};
    if (hypothesis.doppler <= 0.002 && lobe < 0.3 * hypothesis.noise_variance) {
        lobes.later =
            powers.back() < 3 * lobe ? std::vector{lobe / 2} : std::vector{lobe, lobe / 2};
    }
    return widened(hypothesis, lobes, config.max_taps);
}

}  // namespace

Acquisition::Acquisition(const SelfTuningConfig& config, const SampleHistory& history,
                         Position from)
    : config_(config),
      history_(history),
      from_(from),
      power_(history.level(from, history.end()).power) {}

Hypothesis Acquisition::guess(int taps, double doppler, double frequency) const {
    taps = std::min(taps, config_.max_taps);
    const double noise = power_ / (8 * config_.filter.alphabet.size());
    Hypothesis hypothesis{std::vector<double>(taps, power_ / taps),
                          config_.noise_variance.value_or(noise), doppler, frequency, 0};
    if (!config_.tap_powers.empty()) hypothesis.tap_powers = config_.tap_powers;
    return hypothesis;
}

Acquisition::Trial Acquisition::attempt(const Hypothesis& hypothesis, Position from) {
    auto run = std::make_unique<Run>(config_, history_, hypothesis, from);
    work_ += run->end() - from;
    const double evidence = run->evidence(from, run->end());
    return {std::move(run), evidence};
}

void Acquisition::keep(Trial trial) {
    const auto worse = std::find_if(trials_.begin(), trials_.end(), [&](const Trial& other) {
        return other.evidence < trial.evidence;
    });
    trials_.insert(worse, std::move(trial));
    if (trials_.size() > kTrialsKept) trials_.pop_back();
}

void Acquisition::try_likely(const std::optional<Hypothesis>& last_good) {
    double frequency = 0;
    if (config_.max_frequency > 0) {
        for (double line : guess_carriers(config_, history_, from_, 1))
            frequency = resolve_carrier(config_, history_, from_, line);
    }
    // A pulse that is sampled more than once a symbol spans two symbols even with no echo.
    Hypothesis simplest =
        guess(config_.filter.samples_per_symbol > 1 ? 2 : 1, kSlowGuess, frequency);
    // Noisy enough for a weak signal, or a channel with more taps, to show.
    simplest.noise_variance = config_.noise_variance.value_or(power_ / 3);
    keep(attempt(simplest, from_));
    if (!last_good) return;
    Hypothesis again = *last_good;
    if (!history_.has_known()) again.delay = 0;
    if (best().locked(from_, best().end())) again.frequency = frequency;
    keep(attempt(again, from_));
}

double Acquisition::search_carrier() {
    // The fast guess follows an offset of half this step.
    constexpr double kStep = 0.014;
    std::vector<double> candidates = guess_carriers(config_, history_, from_, 3);
    const int reach = static_cast<int>(std::lround(config_.max_frequency / kStep));
    for (int i = -reach; i <= reach; ++i) candidates.push_back(i * kStep);

    const Position from = std::max(from_, history_.end() - 384);
    Trial best{nullptr, 0};
    for (double frequency : candidates) {
        Trial trial = attempt(guess(3, 0.01, frequency), from);
        if (!best.run || trial.evidence > best.evidence) best = std::move(trial);
    }
    const double left = best.run->motion(from, best.run->end()).frequency;
    return resolve_carrier(config_, history_, from_, best.run->hypothesis().frequency + left);
}

void Acquisition::try_widely() {
    try_lengths(config_.max_frequency > 0 ? search_carrier() : 0);
}

void Acquisition::try_lengths(double frequency) {
    for (int taps : {1, 2, 3, 4, 6}) {
        const bool last = taps >= config_.max_taps || !config_.tap_powers.empty();
        keep(attempt(guess(taps, kSlowGuess, frequency), from_));
        if (config_.ar.empty() && taps <= 4)
            keep(attempt(guess(taps, kFastGuess, frequency), from_));
        if (last) break;
    }
}

std::optional<Hypothesis> Acquisition::improved(const Run& run) {
    const Position length = run.end() - from_;
    const auto found = measure(config_, run, static_cast<int>(length), 3);
    work_ += length;
    if (!found) return std::nullopt;
    Hypothesis next = widened(found->hypothesis, *found, config_.max_taps);
    if (config_.tap_powers.empty()) {
        const auto& powers = next.tap_powers;
        while (next.taps() > 1 && powers.back() < faint_last_tap(next)) next = trimmed(next, 0, 1);
        while (next.taps() > 1 && powers.front() < faint_first_tap(config_, next))
            next = trimmed(next, 1, 0);
    }
    if (config_.tap_powers.empty()) next = with_room_for_lobes(config_, next);
    if (!history_.has_known()) next.delay = 0;
    if (config_.max_frequency > 0) {
        next.frequency += run.motion(from_ + length / 4, run.end()).frequency;
        next.frequency = resolve_carrier(config_, history_, from_, next.frequency);
    }
    return next;
}

void Acquisition::refine(int guesses) {
    std::vector<Hypothesis> leads;
    for (int i = 0; i < std::min<int>(guesses, trials_.size()); ++i) {
        if (const auto next = improved(*trials_[i].run)) leads.push_back(*next);
    }
    for (const Hypothesis& lead : leads) keep(attempt(lead, from_));
    for (int round = 0; round < 3; ++round) {
        const double before = trials_.front().evidence;
        if (const auto next = improved(best())) keep(attempt(*next, from_));
        if (trials_.front().evidence < before + 10) break;
    }
}

}  // namespace gr::pfeq
