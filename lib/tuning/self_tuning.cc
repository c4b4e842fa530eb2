// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/require.h"
#include "engine/searches/tracked_search.h"
#include "model/turn.h"
#include "tuning/level_follower.h"
#include "tuning/self_tuner.h"

namespace gr::pfeq {

SelfTuningConfig resolved(SelfTuningConfig config) {
    const auto* kalman = std::get_if<KalmanTracking>(&config.filter.tracking);
    require(kalman, "self-tuning needs Kalman tracking");
    const Modulation& modulation = config.filter.alphabet;
    require(modulation.size() <= 64 && !modulation.real_signal(),
            "self-tuning takes complex signals of up to 64 points; give the channel, or "
            "tap_powers, doppler and noise_variance");
    require(modulation.turn() == 0,
            "the blind receiver takes no modulation that turns; equalize does");
    config.filter = resolved(config.filter);
    ChannelModel given = std::get<KalmanTracking>(config.filter.tracking).model;
    if (!config.tap_powers.empty()) {
        given.tap_powers = config.tap_powers;
        config.max_taps = static_cast<int>(config.tap_powers.size());
    }
    if (!config.ar.empty()) given.ar = config.ar;
    given.noise_variance = config.noise_variance.value_or(1);
    given.validate();
    require_range("max_taps", config.max_taps, 1, kMaxTaps);
    require(config.max_frequency >= 0 && config.max_frequency <= 0.12,
            "the largest carrier offset must be from 0 to 0.12 of the symbol rate");
    return config;
}

std::shared_ptr<Equalizer> make_equalizer(const SelfTuningConfig& config) {
    SelfTuningConfig still = config;
    still.filter.alphabet = config.filter.alphabet.without_turn();
    const SelfTuningConfig checked = resolved(still);
    std::shared_ptr<Equalizer> tuner;
    if (config.equal_taps && config.noise_variance && !config.ar.empty()) {
        tuner = std::make_shared<LevelFollower>(checked);
    } else {
        tuner = std::make_shared<SelfTuner>(checked);
    }
    const bool shared = std::get<KalmanTracking>(config.filter.tracking).shared_taps;
    return with_turn(tuner, config.filter.alphabet, shared ? 1 : config.filter.samples_per_symbol);
}

}  // namespace gr::pfeq
