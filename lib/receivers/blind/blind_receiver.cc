// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/blind_receiver.h>
#include <gnuradio/pfeq/oversampled_receiver.h>

#include <algorithm>
#include <cmath>

#include "base/require.h"
#include "receivers/blind/radio_feed.h"
#include "tuning/tuner.h"

namespace gr::pfeq {
namespace {

/// In baud rates: how far from where it is said to be the carrier is looked for.
constexpr double kLargestOffset = 0.55;
/// The front end passes any signal within that, and is as wide as kKeptSps allow.
constexpr double kFrontWidth = 3.2, kFrontRolloff = 0.25;

/// Real samples with no carrier are the baseband signal itself.
Modulation modulation_of(const BlindReceiverConfig& config) {
    const Modulation& given = config.alphabet;
    const bool is_baseband =
        config.real_input && config.carrier == 0 && given.real() && given.turn() == 0;
    return Modulation(given.points(), given.values(), given.differential(), given.turn(),
                      given.real_signal() || is_baseband);
}

RadioFeed::Band band_of(const BlindReceiverConfig& config) {
    // As wide as the equalizer's rate, its filter leaves the noise white.
    RadioFeed::Band band{std::min<double>(kSps, config.sample_rate / config.baud), -kLargestOffset,
                         kLargestOffset, config.rolloff};
    if (modulation_of(config).real_signal()) {
        band.lowest = band.highest = 0;
    } else if (config.real_input && config.carrier != 0) {
        // A real signal's mirror image lies beyond 0, and beyond half the sample rate.
        const double below = std::abs(config.carrier) / config.baud,
                     above = config.sample_rate / 2 / config.baud - below;
        const double to_image = 2 * std::min(below, above) - (1 + config.rolloff) / 2;
        band.width = std::min(band.width, std::max(2 * to_image, 1 + config.rolloff));
        const double inward = std::clamp(below - 0.4, 0.1, kLargestOffset),
                     outward = std::clamp(above - 0.4, 0.1, kLargestOffset);
        band.lowest = config.carrier > 0 ? -inward : -outward;
        band.highest = config.carrier > 0 ? outward : inward;
    }
    return band;
}

FrontendConfig frontend_of(const BlindReceiverConfig& config) {
    require(config.baud > 0 && config.baud <= config.sample_rate,
            "the baud rate must be above 0, and at most the sample rate");
    require(config.rolloff >= 0 && config.rolloff <= 1, "rolloff must be from 0 to 1");
    return {config.sample_rate,
            kKeptSps * config.baud,
            config.carrier,
            std::min(kFrontWidth * config.baud, config.sample_rate),
            kFrontRolloff,
            0,
            0};
}

Setup setup_of(const BlindReceiverConfig& config) {
    ChannelModel model;
    // A symbol's two samples share their noise, as far as the filter is narrower than their rate.
    model.likelihood_scale = band_of(config).width / kSps;
    model.impulse_probability = config.heavy_tailed ? 0.01 : 0;
    constexpr int kLag = 24;
    const FilterConfig filter{modulation_of(config).without_turn(),
                              KalmanTracking{model, false},
                              kSps,
                              config.particles,
                              kLag,
                              config.simd};
    const int merge_depth = config.alphabet.size() == 2 ? 3 : 1;
    SelfTuningConfig tuning{
        filter, SurvivorSearch{merge_depth, true}, config.max_taps, false, {}, {}, {}};
    tuning.max_frequency = 0.12;
    tuning.align_to_first_path = false;
    Setup setup(tuning);
    if (setup.max_frequency > 0) setup.max_frequency = 0.5 / setup.alphabet().rotations();
    setup.block = 32;
    setup.hold = 2048;
    // With the filters' delays and a block on top, that makes less than 128.
    setup.hold_in_lock = 76;
    setup.tracks_only = false;
    setup.follows_clock = setup.filter_first = setup.strict = true;
    return setup;
}

/// Sets to zero the samples that stand far above those before them.
class Blanker {
public:
    /// The level is a mean over about this many.
    explicit Blanker(double samples) : gain_(static_cast<float>(1 / samples)) {}

    template <class Sample>
    Sample operator()(Sample sample) {
        // Gaussian noise goes beyond this in fewer than one real sample in a thousand.
        constexpr float kImpulse = 12;
        const float power = std::norm(sample);
        if (!(power < 1e30f)) return {};
        if (level_ == 0) level_ = power;
        const bool is_impulse = power > kImpulse * level_;
        level_ += gain_ * (std::min(power, kImpulse * level_) - level_);
        return is_impulse ? Sample() : sample;
    }

private:
    float gain_, level_ = 0;
};

}  // namespace

class BlindReceiver::Chain {
public:
    explicit Chain(const BlindReceiverConfig& config)
        : frontend(frontend_of(config)),
          setup(setup_of(config)),
          config_(config),
          feed_(modulation_of(config), band_of(config)) {
        restart();
    }

    template <class Sample>
    void process(const Sample* samples, size_t count, Results& results) {
        // In pieces that stay in the cache, and keep the feed short.
        const auto piece =
            static_cast<size_t>(std::min(256 * config_.sample_rate / config_.baud, 65536.0));
        results.reserve(static_cast<size_t>(1.03 * count * config_.baud / config_.sample_rate),
                        shape());
        std::vector<Sample> blanked;
        for (size_t first = 0; first < count; first += piece) {
            const size_t size = std::min(piece, count - first);
            if (blanker_) blanked.assign(samples + first, samples + first + size);
            for (Sample& sample : blanked) sample = (*blanker_)(sample);
            frontend.process(blanker_ ? blanked.data() : samples + first, size, fresh_);
            feed_.append(fresh_);
            fresh_.clear();
            deliver(results, [&] { tuner_->advance(results); });
        }
        taken_ += count;
    }

    void finish(Results& results) {
        frontend.finish(fresh_);
        feed_.append(fresh_);
        fresh_.clear();
        deliver(results, [&] { tuner_->finish(feed_.close(), results); });
        restart();
    }

    StreamShape shape() const {
        return {kSps, setup.bits(), setup.channel_size(),
                Tuner::max_delay(setup) + SymbolFilter::kLength};
    }

    uint64_t next_symbol() const {
        return std::max<Position>(
            0, tuner_->symbol_at(static_cast<double>(taken_) * config_.baud / config_.sample_rate));
    }

    OversampledReceiver frontend;
    const Setup setup;

private:
    void restart() {
        tuner_.reset();
        feed_.restart();
        tuner_.emplace(setup, feed_);
        if (config_.heavy_tailed) blanker_.emplace(32 * config_.sample_rate / config_.baud);
        taken_ = 0;
    }

    /// Gives the noise of the estimates that `step` appends in a band of the baud rate.
    template <class Step>
    void deliver(Results& results, Step step) {
        const size_t before = results.estimates.size();
        step();
        for (size_t n = before; n < results.estimates.size(); ++n)
            results.estimates[n].noise_variance /= band_of(config_).width;
    }

    const BlindReceiverConfig config_;
    RadioFeed feed_;
    std::optional<Tuner> tuner_;
    std::optional<Blanker> blanker_;
    std::vector<Complex> fresh_;
    uint64_t taken_ = 0;
};

BlindReceiver::BlindReceiver(const BlindReceiverConfig& config)
    : chain_(std::make_unique<Chain>(config)) {}

BlindReceiver::~BlindReceiver() = default;

StreamShape BlindReceiver::shape() const {
    return chain_->shape();
}

std::string BlindReceiver::simd_target() const {
    return chain_->setup.simd;
}

void BlindReceiver::process(const Complex* samples, size_t count, Results& results) {
    chain_->process(samples, count, results);
}

void BlindReceiver::process(const float* samples, size_t count, Results& results) {
    chain_->process(samples, count, results);
}

void BlindReceiver::finish(Results& results) {
    chain_->finish(results);
}

void BlindReceiver::set_carrier(double carrier) {
    chain_->frontend.set_carrier(carrier);
}

uint64_t BlindReceiver::next_symbol() const {
    return chain_->next_symbol();
}

}  // namespace gr::pfeq
