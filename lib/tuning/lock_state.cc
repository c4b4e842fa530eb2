// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/lock_state.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {
namespace {

using State = LockState::State;
using Event = LockState::Event;

/// The symbols before a state's first attempt, and between its later ones, which grow to a limit.
struct Pace {
    double first, second, growth, longest;
};

Pace pace_of(State state) {
    switch (state) {
        // A short burst must not pass unseen, and a look that finds nothing is cheap.
        case State::searching:
            return {128, 128, 1, 128};
        case State::confirming:
            return {128, 128, 1.3, 4096};
        case State::locked:
            return {512, 1024, 2, 32768};
        // At once, since looking harder often helps; then as enough symbols come to start anew.
        case State::coasting:
            return {0, 128, 1, 128};
    }
    return {};
}

State after(State state, Event event) {
    switch (event) {
        case Event::found:
            return State::confirming;
        case Event::confirmed:
            return state == State::searching ? state : State::locked;
        case Event::refuted:
            return state == State::searching ? state : State::confirming;
        case Event::trouble:
            return state == State::searching ? state : State::coasting;
        case Event::gone:
            return State::searching;
    }
    return state;
}

}  // namespace

void Backoff::fail(double now) {
    // The longest wait is still short of what the output may be held back by.
    next_at = now + (128 << std::min(failures / 4, 3));
    failures = failures % (1 << 20) + 1;
}

void LockState::on(Event event, double now) {
    const State next = after(state_, event);
    if (next != state_) enter(next, now);
}

void LockState::enter(State state, double now) {
    state_ = state;
    attempts_ = 0;
    attempt_at_ = now + pace_of(state).first;
}

void LockState::attempted(double now) {
    const Pace pace = pace_of(state_);
    attempt_at_ = now + std::min(pace.second * std::pow(pace.growth, attempts_), pace.longest);
    attempts_ = std::min(attempts_ + 1, 1 << 20);
}

}  // namespace gr::pfeq
