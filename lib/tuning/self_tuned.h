// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/symbol_feed.h"
#include "tuning/tuner.h"

namespace gr::pfeq {

/// What `input` knows of `count` symbols from its entry `first` on, as Stretch has it, or null.
const Complex* known_symbols(const Modulation& modulation, const Input& input, size_t first,
                             size_t count, std::vector<Complex>& buffer);

/// A Tuner as an Equalizer.
class SelfTuned final : public Equalizer {
public:
    explicit SelfTuned(const Setup& setup);
    SelfTuned(const SelfTuned&) = delete;

    StreamShape shape() const override;
    const Modulation& alphabet() const override { return setup_.alphabet(); }
    std::string simd_target() const override { return setup_.simd; }

    void process(const Input& input, Results& results) override;
    void finish(Results& results) override;
    void set_model(const ChannelModel& model) override;

private:
    void restart();

    Setup setup_;
    std::optional<SymbolFeed> feed_;
    std::optional<Tuner> tuner_;
    std::vector<Complex> known_;
};

/// Runs a search whose lanes are particles, which cannot tune itself, under the model that a
/// SelfTuned finds in the same samples.
std::shared_ptr<Equalizer> make_guided(const SelfTuningConfig& config);

}  // namespace gr::pfeq
