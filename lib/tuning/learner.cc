// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/learner.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {

Hypothesis Learner::update(const SelfTuningConfig& config, const Hypothesis& current,
                           const Measurement& found, Position elapsed) {
    const Hypothesis& measured = found.hypothesis;
    Hypothesis next = current;
    age_ += elapsed;
    const double newness = static_cast<double>(elapsed) / age_;

    for (int rung = 0; rung < kDopplerRungs; ++rung) {
        // Bounded, so that an old verdict does not outvote a change for long.
        doppler_scores_[rung] =
            0.7 * std::max(doppler_scores_[rung], -60.0) + found.doppler_scores[rung];
    }
    next.doppler = best_doppler(doppler_scores_);

    const double change = std::log(measured.noise_variance / current.noise_variance);
    next.noise_variance *= std::exp(change * (std::abs(change) > 0.3 ? 1 : std::max(newness, 0.4)));

    // Powers are averaged over about sixteen fades, but rise at once.
    const double weight = std::max(newness, std::clamp(elapsed * next.doppler / 16, 0.05, 0.4));
    faint_for_.resize(next.taps());
    for (int i = 0; i < next.taps(); ++i) {
        const double recent = measured.tap_powers[i];
        double& power = next.tap_powers[i];
        power = std::max(power + weight * (recent - power), 0.5 * recent);
        const bool early = 2 * i + 1 < next.taps();
        const bool faint = recent < (early ? faint_first_tap(config, next) : faint_last_tap(next));
        faint_for_[i] = faint ? faint_for_[i] + elapsed : 0;
    }
    return next;
}

Hypothesis Learner::without_idle_taps(const Hypothesis& hypothesis) const {
    const double long_enough = std::clamp(6 / hypothesis.doppler, 2000.0, 16000.0);
    const int taps = hypothesis.taps();
    int front = 0, back = 0;
    while (front + 1 < taps && faint_for_[front] > long_enough) ++front;
    while (front + back + 1 < taps && faint_for_[taps - 1 - back] > long_enough) ++back;
    return trimmed(hypothesis, front, back);
}

void Learner::reshape(int shift, int taps) {
    std::vector<Position> moved(taps);
    for (int i = std::max(0, -shift); i < taps; ++i) {
        if (i + shift < static_cast<int>(faint_for_.size())) moved[i] = faint_for_[i + shift];
    }
    faint_for_ = moved;
}

}  // namespace gr::pfeq
