// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/particle_filter.h>
#include <gnuradio/pfeq/simd_target.h>

#include "base/require.h"
#include "engine/searches/tracked_search.h"
#include "model/turn.h"

namespace gr::pfeq {
namespace {

/// Each of these turns a tracker's first taps back, and returns how many it has for each delay.
int straighten(KnownTaps& known, double turn, int sps) {
    turn_back(known.taps, turn, sps);
    return sps;
}

int straighten(LmsTracking& lms, double turn, int sps) {
    const int per_delay = lms.shared_taps ? 1 : sps;
    turn_back(lms.taps, turn, per_delay);
    return per_delay;
}

int straighten(KalmanTracking& kalman, double, int sps) {
    return kalman.shared_taps ? 1 : sps;
}
int straighten(RlsTracking&, double, int sps) {
    return sps;
}
int straighten(AdaptiveDfe&, double, int) {
    return 1;
}
int straighten(PrefilteredTaps& taps, double turn, int sps) {
    return straighten(taps.known, turn, sps);
}
int straighten(Lookahead& ahead, double turn, int sps) {
    return std::visit([&](auto& own) { return straighten(own, turn, sps); }, ahead.tracking);
}

/// `search` makes an equalizer from a resolved configuration and a tracker.
template <class Tracking, class Search>
std::shared_ptr<Equalizer> pair_up(const FilterConfig& sizes, Tracking tracking, Search search) {
    const FilterConfig config = resolved(sizes);
    return std::visit(
        [&](auto& own) {
            const int per_delay =
                straighten(own, config.alphabet.turn(), config.samples_per_symbol);
            return with_turn(search(config, make_tracker(config, own)), config.alphabet, per_delay);
        },
        tracking);
}

}  // namespace

FilterConfig resolved(FilterConfig config) {
    require_range("sps", config.samples_per_symbol, 1, kMaxSamplesPerSymbol);
    require_range("particles", config.particles, 1, kMaxParticles);
    require_range("lag", config.lag, 0, kMaxLag);
    config.simd = choose_simd_target(config.simd, config.particles);
    return config;
}

std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config,
                                          const SurvivorSearch& search) {
    return pair_up(config, config.tracking, [&](const auto& checked, auto tracker) {
        return make_search(checked, search, std::move(tracker));
    });
}

std::shared_ptr<Equalizer> make_equalizer(const FilterConfig& config,
                                          const SamplingSearch& search) {
    return pair_up(config, config.tracking, [&](const auto& checked, auto tracker) {
        return make_search(checked, search, std::move(tracker));
    });
}

std::shared_ptr<Equalizer> make_equalizer(const SisConfig& sis) {
    const FilterConfig sizes{sis.alphabet,  {},      sis.samples_per_symbol,
                             sis.particles, sis.lag, sis.simd};
    return pair_up(sizes, sis.tracking, [&](const auto& checked, auto tracker) {
        return make_search(checked, sis.search, std::move(tracker), sis.max_log_gamma);
    });
}

std::shared_ptr<Equalizer> make_equalizer(const TrellisConfig& config) {
    require_range("states", config.states, 1, kMaxParticles);
    const FilterConfig sizes{config.alphabet, {},         config.samples_per_symbol,
                             config.states,   config.lag, config.simd};
    return pair_up(sizes, config.tracking, make_trellis_search);
}

}  // namespace gr::pfeq
