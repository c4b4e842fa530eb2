// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/blind_receiver.h>
#include <gnuradio/pfeq/oversampled_receiver.h>

#include <algorithm>
#include <cmath>

#include "base/require.h"
#include "receivers/blind/clock_loop.h"
#include "receivers/blind/precursor_filter.h"
#include "tuning/self_tuner.h"

namespace gr::pfeq {
namespace {

constexpr int kSps = 2;
constexpr double kLargestOffset = 0.11, kDcSymbols = 5000;

constexpr double kFilterRolloff = 0.15;
// A pulse with a sharp start keeps the search from slipping. Below this Es/N0, as a ratio, its
// longer tail costs more than that is worth, unless particles are scarce.
constexpr double kFirmLoading = 0.5, kWeakSignal = 20;

/// In baud rates. As wide as the output rate, the filter leaves the noise white, and the equalizer
/// does the matching. It is narrower only to shut out a real signal's mirror image.
double filter_width(const BlindReceiverConfig& config) {
    double width = std::min<double>(kSps, config.sample_rate / config.baud);
    if (config.real_input && config.carrier != 0) {
        const double apart = 2 * std::min(std::abs(config.carrier),
                                          config.sample_rate / 2 - std::abs(config.carrier));
        const double to_image = apart / config.baud - (1 + config.rolloff) / 2;
        width = std::min(width, std::max(2 * to_image, 1 + config.rolloff));
    }
    return width;
}

FrontendConfig frontend_of(const BlindReceiverConfig& config) {
    require(config.baud > 0 && config.baud <= config.sample_rate,
            "the baud rate must be above 0, and at most the sample rate");
    const double bandwidth = std::min(filter_width(config) * config.baud, config.sample_rate);
    return {
        config.sample_rate,      kSps * config.baud, config.carrier, bandwidth, kFilterRolloff, 0,
        kDcSymbols / config.baud};
}

SelfTuningConfig tuning_of(const BlindReceiverConfig& config) {
    ChannelModel model;
    // A symbol's two samples share their noise, as far as the filter is narrower than their rate.
    model.likelihood_scale = filter_width(config) / kSps;
    model.impulse_probability = config.heavy_tailed ? 0.01 : 0;
    const FilterConfig filter{
        config.alphabet, KalmanTracking{model, false}, kSps, config.particles, 32, config.simd};
    SelfTuningConfig tuning{filter, SurvivorSearch{10, true}, config.max_taps, false, {}, {}, {}};
    tuning.max_frequency = kLargestOffset;
    tuning.max_clock_error = ClockLoop::kLargestError;
    tuning.align_to_first_path = false;
    return resolved(tuning);
}

}  // namespace

class BlindReceiver::Chain {
public:
    explicit Chain(const BlindReceiverConfig& config)
        : frontend(frontend_of(config)),
          tuner(tuning_of(config)),
          scarcity_(scarcity(tuning_of(config).filter)),
          precursors_(config.rolloff, std::max(scarcity_, kFirmLoading)),
          width_(filter_width(config)),
          samples_per_symbol_(config.sample_rate / config.baud) {}

    template <class Sample>
    void process(const Sample* samples, size_t count, Results& results) {
        for (size_t done = 0; done < count;) {
            // The clock is steered just as each block ends, wherever the input is cut.
            if (samples_ == next_stop_) {
                const int symbols = SelfTuner::kBlock - symbols_ % SelfTuner::kBlock;
                next_stop_ += std::llround(symbols * samples_per_symbol_ / clock_.clock()) + 1;
            }
            const size_t size = std::min<uint64_t>(count - done, next_stop_ - samples_);
            frontend.process(samples + done, size, precursors_.input);
            done += size;
            if ((samples_ += size) == next_stop_) equalize(results);
        }
    }

    void finish(Results& results) {
        frontend.finish(precursors_.input);
        precursors_.finish(baseband_);
        equalize(results);
        const size_t reported = results.estimates.size();
        tuner.finish(results);
        complete_estimates(results, reported);
        baseband_.clear();
        clock_ = ClockLoop(SelfTuner::kBlock);
        frontend.set_clock(1);
        samples_ = next_stop_ = symbols_ = 0;
        acquisitions_ = 0;
    }

    uint64_t next_symbol() const {
        const double ahead = (samples_ - frontend.position()) / samples_per_symbol_;
        return symbols_ +
               std::llround(static_cast<double>(baseband_.size() + precursors_.waiting()) / kSps +
                            ahead);
    }

    OversampledReceiver frontend;
    SelfTuner tuner;

private:
    void equalize(Results& results) {
        precursors_.run(baseband_);
        const size_t count = baseband_.size() / kSps, reported = results.estimates.size();
        tuner.process({baseband_.data(), count}, results);
        baseband_.erase(baseband_.begin(), baseband_.begin() + count * kSps);
        const bool ended_block = symbols_ % SelfTuner::kBlock + count >= SelfTuner::kBlock;
        symbols_ += count;
        if (ended_block) steer_clock();
        complete_estimates(results, reported);
    }

    void steer_clock() {
        if (const auto ratio = tuner.take_clock_jump()) clock_.jump(*ratio);
        if (tuner.acquisitions() != acquisitions_) clock_.restart();
        acquisitions_ = tuner.acquisitions();
        clock_.step(tuner.motion());
        frontend.set_clock(clock_.clock());
        if (tuner.motion()) steer_loader(tuner.hypothesis());
    }

    // Each move changes the channel that the equalizer sees, so they are few and small.
    void steer_loader(const Hypothesis& found) {
        const bool weak = width_ * found.total_power() < kWeakSignal * found.noise_variance;
        const double strength = std::clamp(precursors_.strength() * (weak ? 0.85 : 1.05), scarcity_,
                                           std::max(scarcity_, kFirmLoading));
        if (strength != precursors_.strength()) precursors_.set_strength(strength);
        const double off_centre = found.frequency - precursors_.frequency();
        if (std::abs(off_centre) > 0.01)
            precursors_.tune(precursors_.frequency() + std::copysign(0.002, off_centre));
    }

    void complete_estimates(Results& results, size_t first) const {
        for (size_t e = first; e < results.estimates.size(); ++e) {
            results.estimates[e].noise_variance /= width_;
            results.estimates[e].clock_error = clock_.error();
        }
    }

    const double scarcity_;
    PrecursorFilter precursors_;
    const double width_, samples_per_symbol_;
    ClockLoop clock_{SelfTuner::kBlock};
    OversampledReceiver::Samples baseband_;
    uint64_t samples_ = 0, next_stop_ = 0, symbols_ = 0;
    int acquisitions_ = 0;
};

BlindReceiver::BlindReceiver(const BlindReceiverConfig& config)
    : chain_(std::make_unique<Chain>(config)) {}

BlindReceiver::~BlindReceiver() = default;

StreamShape BlindReceiver::shape() const {
    return chain_->tuner.shape();
}

std::string BlindReceiver::simd_target() const {
    return chain_->tuner.simd_target();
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
