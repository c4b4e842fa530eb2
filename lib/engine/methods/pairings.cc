// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/particle_filter.h>
#include <gnuradio/pfeq/simd_target.h>

#include "base/require.h"
#include "engine/searches/tracked_search.h"

namespace gr::pfeq {

FilterConfig resolved(FilterConfig config) {
    require_range("sps", config.samples_per_symbol, 1, kMaxSamplesPerSymbol);
    require_range("particles", config.particles, 1, kMaxParticles);
    require_range("lag", config.lag, 0, kMaxLag);
    config.simd = choose_simd_target(config.simd, config.particles);
    return config;
}

std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config,
                                          const SurvivorSearch& search) {
    const FilterConfig checked = resolved(config);
    return make_search(checked, search, make_tracker(checked, checked.tracking));
}

std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config,
                                          const SamplingSearch& search) {
    const FilterConfig checked = resolved(config);
    return make_search(checked, search, make_tracker(checked, checked.tracking));
}

std::shared_ptr<Equalizer> make_equalizer(const SisConfig& sis) {
    const FilterConfig config =
        resolved({sis.alphabet, {}, sis.samples_per_symbol, sis.particles, sis.lag, sis.simd});

    return make_search(config, sis.search, make_tracker(config, sis.tracking), sis.max_log_gamma);
}

std::shared_ptr<Equalizer> make_equalizer(const TrellisConfig& config) {
    require_range("states", config.states, 1, kMaxParticles);
    const FilterConfig sizes = resolved(
        {config.alphabet, {}, config.samples_per_symbol, config.states, config.lag, config.simd});
    return make_trellis_search(sizes, make_tracker(sizes, config.tracking));
}

}  // namespace gr::pfeq
