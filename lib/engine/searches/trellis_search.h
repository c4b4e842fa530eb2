// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trackers/tracker.h"

namespace gr::pfeq {

/// The Viterbi algorithm with config.particles states, over any tracker that was made for the same
/// resolved `config`.
std::shared_ptr<Equalizer> make_trellis_search(const FilterConfig& config,
                                               std::unique_ptr<Tracker> tracker);

}  // namespace gr::pfeq
