// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/level_follower.h"

#include <algorithm>

namespace gr::pfeq {
namespace {

constexpr int kLevelBlock = 256;
// Many fades, at all but the slowest fading.
constexpr double kMemory = 65536;

}  // namespace

LevelFollower::LevelFollower(const SelfTuningConfig& config)
    : config_(config),
      shape_(make_engine(config_, model(1))->shape()),
      block_(shape_.samples_per_symbol) {
    shape_.max_delay += kLevelBlock;
}

ChannelModel LevelFollower::model(double power) const {
    ChannelModel model = std::get<KalmanTracking>(config_.filter.tracking).model;
    model.noise_variance = *config_.noise_variance;
    model.ar = config_.ar;
    const double signal = std::max(power - model.noise_variance, model.noise_variance / 2);
    model.tap_powers.assign(config_.max_taps, signal / config_.max_taps);
    return model;
}

void LevelFollower::process(const Input& input, Results& results) {
    refuse_more_than_points(input);
    for (size_t done = 0; done < input.count;) {
        const size_t count = std::min<size_t>(input.count - done, kLevelBlock - block_.end());
        block_.append(input, done, count);
        done += count;
        if (block_.end() == kLevelBlock) end_block(results);
    }
}

void LevelFollower::end_block(Results& results) {
    const Position count = block_.end();
    const auto [power, usable] = block_.level(0, count);
    if (usable) {
        // No fade is a hundred times the mean: the mean so far was of silence, or of a glitch.
        const bool jumped =
            power > 100 * power_ || (power_ > 1e6 * power && power > *config_.noise_variance * 4);
        symbols_ = jumped ? usable : std::min(symbols_ + usable, kMemory);
        power_ += (power - power_) * usable / symbols_;
    }
    if (engine_ && (power_ > 100 * told_power_ || 1e6 * power_ < told_power_)) {
        engine_->finish(results);
        engine_.reset();
    }
    if (!engine_) {
        engine_ = make_engine(config_, model(told_power_ = power_));
    } else if (std::abs(power_ - told_power_) > 0.1 * told_power_) {
        engine_->set_model(model(told_power_ = power_));
    }

    engine_->process({block_.samples(0), static_cast<size_t>(count), block_.known_from(0)},
                     results);
    block_.clear();
}

void LevelFollower::finish(Results& results) {
    end_block(results);
    engine_->finish(results);
    engine_.reset();
    power_ = symbols_ = 0;
}

}  // namespace gr::pfeq
