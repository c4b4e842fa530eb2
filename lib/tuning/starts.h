// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/fading_follower.h"
#include "tuning/run.h"

// From a lesson to a model, and from a model to a place where a Run can begin with it.

namespace gr::pfeq {

/// A follower, and the lesson that it came from, lined up with its channel.
struct Taught {
    std::shared_ptr<const Follower> follower;
    Lesson lesson;
};

/// Moves a lesson to the carrier that `placement` gives.
void centre(const Surroundings& around, Lesson& lesson, Placement placement);

/// `pulse` is as in Sighting. It is kept unless the lesson shows that the channel is more.
Taught teach_steady(const Setup& setup, const Lesson& lesson, const std::vector<Complex>& pulse);
/// `from` is the follower that decided the lesson's symbols, if any did.
Taught teach_fading(const Surroundings& around, Lesson lesson, const Follower* from);

/// Begins with the last symbols of the lesson as a lead, and so is valid from its end.
Start start_after(const Taught& taught);
/// Runs backwards from the lesson, as far as the signal goes or to `earliest`, and begins there.
Start start_before(Surroundings& around, const Taught& taught, double earliest);

}  // namespace gr::pfeq
