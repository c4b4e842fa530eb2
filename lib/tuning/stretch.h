// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/run.h"

namespace gr::pfeq {

/// The samples to acquire on: from `from` to the end of the history.
struct Stretch {
    Position from;
    /// Whether it starts at a step in level, so that what came before is another signal or none.
    bool abrupt;
};

/// The part after `from` that holds one signal at one level. `run`, if there is one, tells a
/// burst's edge from a fade; `trusted` is whether it has ever had lock.
Stretch steady_stretch(const SampleHistory& history, Position from, const Run* run, bool trusted);

/// Where the level falls for good within the last `reach` symbols, if it does.
std::optional<Position> final_fall(const SampleHistory& history, int reach);

}  // namespace gr::pfeq
