// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/trail.h"

// First decisions without a search: a linear filter, the carrier's line, and a slicer.

namespace gr::pfeq {

/// Decides the symbols of a sighting through the matched filter of one path; or, if `adapts`,
/// through the filter that Shalvi and Weinstein's super-exponential method finds. Gives nothing
/// unless they are clear enough to learn from.
std::optional<Lesson> linear_lesson(const Setup& setup, const Feed& feed, const Sighting& sighting,
                                    bool adapts);

/// The likeliest carriers of `samples`, in cycles a symbol, best first.
std::vector<double> carrier_lines(const Setup& setup, std::vector<Complex> samples, int wanted);

}  // namespace gr::pfeq
