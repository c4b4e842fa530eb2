// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::pfeq {

/// Where a Tuner stands, and when it is next to try other models. Times are in symbols.
///
///     searching   no model beats noise, and the output is blank
///     confirming  a model beats white noise, but not yet every Gaussian signal
///     locked      it beats those too, and fits
///     coasting    it did, but has stopped fitting or has lost the signal; the output waits
class LockState {
public:
    enum class State { searching, confirming, locked, coasting };
    enum class Event {
        /// A new model that beats white noise has taken over.
        found,
        /// The model, new or old, has shown that it beats every Gaussian signal, and fits.
        confirmed,
        /// It has failed to show that.
        refuted,
        /// It has stopped fitting, or the signal has gone.
        trouble,
        /// The signal has stayed away.
        gone
    };

    explicit LockState(double now = 0) { enter(State::searching, now); }

    State state() const { return state_; }
    void on(Event event, double now);

    bool is_attempt_due(double now) const { return now >= attempt_at_; }
    /// How many attempts have been made in this state.
    int attempts() const { return attempts_; }
    void attempted(double now);

private:
    void enter(State state, double now);

    State state_ = State::searching;
    int attempts_ = 0;
    double attempt_at_ = 0;
};

/// Spaces out the attempts on a signal that will not lock.
struct Backoff {
    bool is_due(double now) const { return now >= next_at; }
    void fail(double now);

    int failures = 0;
    double next_at = 0;
    /// When there last was something to try.
    double seen_at = 0;
};

}  // namespace gr::pfeq
