// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/particle_filter.h>
#include <gnuradio/pfeq/simd_target.h>

#include "base/require.h"
#include "engine/searches/tracked_search.h"

namespace gr::pfeq {

void Tracker::set_model(const ChannelModel&) {
    throw std::invalid_argument(kNoModelToSet);
}

void Tracker::set_taps(const std::vector<Complex>&) {
    throw std::invalid_argument(kNoTapsToSet);
}

std::unique_ptr<Tracker> make_tracker(const FilterConfig& config) {
    return std::visit(
        [&](const auto& tracking) -> std::unique_ptr<Tracker> {
            return make_tracker(config, tracking);
        },
        config.tracking);
}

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
    return make_search(checked, search, make_tracker(checked));
}

std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config,
                                          const SamplingSearch& search) {
    const FilterConfig checked = resolved(config);
    return make_search(checked, search, make_tracker(checked));
}

}  // namespace gr::pfeq
