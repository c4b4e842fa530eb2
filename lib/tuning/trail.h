// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>

#include "engine/searches/on_demand.h"
#include "tuning/feed.h"
#include "tuning/setup.h"

namespace gr::pfeq {

/// Whether symbols change enough to show a clock. An idle carrier's do not.
bool has_transitions(const Complex* symbols, int count);

/// Samples with the symbols that they are believed to hold: what every model is learned from.
/// Symbol k first shows in the samples of k.
struct Lesson {
    int count() const { return static_cast<int>(symbols.size()); }
    /// The same, for a channel that starts `delay` symbols later, or earlier.
    Lesson delayed(int delay) const;
    /// The same backwards in time, for a channel of `taps` taps.
    Lesson reversed(int taps) const;
    Lesson part(int from, int count) const;
    /// Whether it can teach a channel's shape. A pattern, such as a run of flags, cannot.
    bool is_varied() const;

    int sps;
    /// The first symbol's number, and where it is.
    Position first;
    Steering steering;
    std::vector<Complex> samples, symbols;
    /// For each symbol, what takes out the carrier that is left in its samples; or empty.
    std::vector<Complex> turns;
};

/// The limit on Standing::presence and Standing::hold: the log-odds against a signal coming or
/// going, or being lost, at any one symbol.
constexpr float kCertain = 16;
/// A smaller fall than this in either is chance, and common.
constexpr float kUnease = 6;
/// A model that is right sees Standing::hold fall this far about once in a million symbols.
constexpr float kTrouble = 12;

/// How a Run stood at one symbol. All are in nats.
struct Standing {
    /// What the symbol's samples say for the model: over noise, and over twice its own misfit.
    float gain, fit;
    /// The sums of those two so far, kept within limits so that they can turn: the log-odds that
    /// the signal is there, and that the search has not lost it.
    float presence, hold;
    /// Score::misfit over what is fair, or 0 without samples.
    float misfit;
};

/// What a Run has lately seen and decided, by the symbols' numbers.
struct Trail {
    Trail(const Setup& setup, Position first, int behind);

    Position begin() const { return standings.begin(); }
    Position end() const { return standings.end(); }
    Position decided() const { return symbols.end(); }

    Steering steering_at(Position symbol) const;
    /// The decided points from `from` to `to`.
    Lesson lesson(const Branching& branching, Position from, Position to) const;
    void points(const Branching& branching, Position from, Position to, Complex* out) const;
    /// Whether the signal was there, and was held, all the way from `from` to `to`.
    bool is_sound(Position from, Position to) const;

    void forget_before(Position symbol);
    void cut_at(Position symbol);

    int sps;
    History<Complex> samples;
    /// The steering of each piece that was read.
    std::deque<std::pair<Position, Steering>> marks;
    History<Standing> standings;
    /// Posterior means. Those that were known are marked, since they need not be points.
    History<Complex> symbols;
    History<uint8_t> was_known;
    /// Without their priors.
    History<float> llr;
    /// Only with diagnostics.
    History<Complex> channel;
    History<float> effective_size, evidence;
    /// Only behind a filter: the gain g along the decided symbols. It ends a little before them.
    History<Complex> gains;
    /// Only with Setup::noisy_symbols: the noise on each symbol. It too ends before them.
    History<Complex> errors;
};

}  // namespace gr::pfeq
