// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/trellis.h>

#include "engine/trackers/tracker.h"

namespace gr::pfeq {

/// config.simd is a result of choose_simd_target().
std::unique_ptr<Tracker> make_tracker(const FilterConfig& config, const LmsTracking& lms);

}  // namespace gr::pfeq
