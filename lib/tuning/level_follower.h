// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/run.h"

namespace gr::pfeq {

/// Equal taps whose total power is the input's, less the noise: all else is given.
class LevelFollower final : public Equalizer {
public:
    explicit LevelFollower(const SelfTuningConfig& config);

    StreamShape shape() const override { return shape_; }
    const Alphabet& alphabet() const override { return config_.filter.alphabet; }
    std::string simd_target() const override { return config_.filter.simd; }
    void process(const Input& input, Results& results) override;
    void finish(Results& results) override;

private:
    ChannelModel model(double power) const;
    void end_block(Results& results);

    const SelfTuningConfig config_;
    StreamShape shape_;
    SampleHistory block_;

    std::shared_ptr<Equalizer> engine_;
    /// The mean power, how many symbols it rests on, and the power that the engine was told.
    double power_ = 0, symbols_ = 0, told_power_ = 0;
};

}  // namespace gr::pfeq
