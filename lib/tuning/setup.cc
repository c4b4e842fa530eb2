// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/setup.h"

#include <gnuradio/pfeq/simd_target.h>

#include <algorithm>

#include "base/require.h"
#include "engine/searches/tracked_search.h"

namespace gr::pfeq {
namespace {

/// A filter with more forward weights than this takes too long to learn.
constexpr int kMostForwardWeights = 80;

FilterSize filter_size_for(int max_taps, int sps) {
    const int span = std::min(max_taps + 5, kMostForwardWeights / sps),
              behind = std::clamp(span / 5, 1, 3);
    return {behind, span - behind - 1, std::clamp(max_taps - 1, 1, kMaxTaps - 1)};
}

}  // namespace

Setup::Setup(const SelfTuningConfig& config)
    : max_taps(config.tap_powers.empty() ? config.max_taps
                                         : static_cast<int>(config.tap_powers.size())),
      equal_taps(config.equal_taps && config.noise_variance && !config.ar.empty() &&
                 config.tap_powers.empty()),
      tap_powers(config.tap_powers),
      ar(config.ar),
      noise_variance(config.noise_variance),
      max_frequency(config.max_frequency),
      keeps_count(!config.align_to_first_path) {
    const auto* kalman = std::get_if<KalmanTracking>(&config.filter.tracking);
    require(kalman, "self-tuning needs Kalman tracking");
    const FilterConfig filter = resolved(config.filter);
    sps = filter.samples_per_symbol;
    particles = filter.particles;
    lag = filter.lag;
    // The lanes are taps, so the widest vectors are the best for any number of particles.
    simd = choose_simd_target(config.filter.simd, kMaxParticles);
    branching = std::make_shared<Branching>(filter.alphabet.without_turn());

    base = kalman->model;
    if (!tap_powers.empty()) base.tap_powers = tap_powers;
    if (!ar.empty()) base.ar = ar;
    base.noise_variance = noise_variance.value_or(1);
    base.validate();
    // A filter has no place for any part of a model.
    tracks_only = !tap_powers.empty() || !ar.empty() || noise_variance ||
                  base.impulse_probability > 0 || base.likelihood_scale < 1;
    if (real_signal()) base.likelihood_scale /= 2;
    require_range("max_taps", max_taps, 1, kMaxTaps);
    require(max_frequency >= 0 && max_frequency <= 0.12,
            "the largest carrier offset must be from 0 to 0.12 of the symbol rate");
    if (real_signal()) max_frequency = 0;
    filter_size = filter_size_for(max_taps, sps);

    const auto* survivors = std::get_if<SurvivorSearch>(&config.search);
    const SurvivorSearch search = survivors ? *survivors : SurvivorSearch{2, true};
    require_range("merge_depth", search.merge_depth, 0, kMaxLag);
    merges = search.merge_depth > 0;
    merge_rotations = search.merge_rotations;
    merge_margin = search.merge_depth - 1;
    if (!is_told_everything()) return;
    // With nothing to learn there is nothing to wait for.
    hold = hold_in_lock = 0;
    block = std::clamp(2 * lag, 1, 64);
}

double Setup::negligible() const {
    // 27 dB below the distance between two points.
    return 0.002 * branching->spacing();
}

bool Setup::may_filter() const {
    return !tracks_only;
}

}  // namespace gr::pfeq
