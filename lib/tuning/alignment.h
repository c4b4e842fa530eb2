// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/run.h"

namespace gr::pfeq {

/// How one run's symbols lie against another's.
struct Match {
    /// The second run decides at position p + shift what the first decides at p.
    int shift;
    /// What turns the second run's symbols into the first's.
    Complex turn;
};

/// Empty if the two runs have too few decisions in common.
std::optional<Match> match(const Run& first, const Run& second, int rotations);

/// Keeps output k on the symbol that first shows at position k, as far as that can be known.
class FirstPathAlignment {
public:
    /// The delay that `hypothesis` should have after `age` symbols in lock.
    int delay(const Hypothesis& hypothesis, Position age);

private:
    /// How many symbols the paths have long spanned, and how many since `since_`.
    int settled_span_ = 0, span_ = 0;
    Position since_ = 0;
};

}  // namespace gr::pfeq
