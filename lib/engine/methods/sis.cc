// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/tracked_search.h"
#include "engine/trackers/sis_parts.h"

namespace gr::pfeq {

std::shared_ptr<Equalizer> make_equalizer(const SisConfig& sis) {
    const FilterConfig config =
        resolved({sis.alphabet, {}, sis.samples_per_symbol, sis.particles, sis.lag, sis.simd});
    const auto tracker_for = [&](const auto& tracking) -> std::unique_ptr<Tracker> {
        return make_tracker(config, tracking);
    };
    return make_search(config, sis.search, sis.max_log_gamma,
                       std::visit(tracker_for, sis.tracking));
}

}  // namespace gr::pfeq
