// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/stretch.h"

#include <algorithm>

namespace gr::pfeq {
namespace {

/// The power after `split` over that before it.
double rise(const SampleHistory& history, Position from, Position split, Position to) {
    return history.level(split, to).power / history.level(from, split).power;
}

std::optional<Position> sharp_step(const SampleHistory& history, Position from,
                                   const Run* trusted) {
    constexpr int kSpike = 64;
    const Position now = history.end();
    Position step = history.step_in_level(from, now, 3.5);
    // A spike is no burst: go on from where it has died away.
    while (now - step > 2 * kSpike &&
           rise(history, step, step + kSpike, step + 2 * kSpike) < 1 / 300.0) {
        step += kSpike / 2;
    }
    if (step == from) return std::nullopt;
    // A fall may be a fade, which the run then still explains.
    const double ratio = rise(history, from, step, now);
    const bool falls = ratio < 1e-3 || (ratio < 1 / 30.0 && trusted &&
                                        trusted->evidence_over_noise(step, now) < -0.4);
    return ratio > 3 || falls ? std::optional(step) : std::nullopt;
}

/// A weak burst's edge is too faint to stand out beside its neighbours. It has noise on one side.
std::optional<Position> faint_edge(const SampleHistory& history, Position from, const Run& run,
                                   bool trusted) {
    const Position now = history.end(), edge = history.change_in_level(from, now);
    if (edge == from) return std::nullopt;
    if (rise(history, from, edge, now) > 1) {
        return trusted && run.locked(from, edge) ? std::nullopt : std::optional(edge);
    }
    const Position next = history.change_in_level(edge, now);
    const bool returns = next > edge && rise(history, edge, next, now) > 1;
    if (run.locked(edge, returns ? next : now)) return std::nullopt;
    return returns ? next : edge;
}

}  // namespace

Stretch steady_stretch(const SampleHistory& history, Position from, const Run* run, bool trusted) {
    auto step = sharp_step(history, from, trusted ? run : nullptr);
    if (!step && run) step = faint_edge(history, from, *run, trusted);
    return {step.value_or(from), step.has_value()};
}

std::optional<Position> final_fall(const SampleHistory& history, int reach) {
    constexpr int kBefore = 32, kRightAfter = 3;
    const Position now = history.end();
    for (Position at = std::max(now - reach, history.begin() + kBefore); at + kRightAfter <= now;
         ++at) {
        const double after =
            std::max(history.level(at, at + kRightAfter).power, history.level(at, now).power);
        if (after < history.level(at - kBefore, at).power / 8) return at;
    }
    return std::nullopt;
}

}  // namespace gr::pfeq
