// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/oversampled_receiver.h>

#include <limits>
#include <optional>

#include "base/denormals.h"
#include "base/require.h"
#include "dsp/frontend/conditioning.h"
#include "dsp/frontend/dc_remover.h"
#include "dsp/frontend/resampling.h"

namespace gr::pfeq {
namespace {

constexpr double kLargestRatio = 1e6;
constexpr float kLargestPower = 1e30f;
// This many samples stay in the first-level cache through all the stages.
constexpr size_t kChunk = 2048;
constexpr double kEndless = std::numeric_limits<double>::infinity();

const FrontendConfig& validated(const FrontendConfig& config) {
    const auto within = [](double value, double low, double high) {
        return low <= value && value <= high;
    };
    const double rate = config.sample_rate;
    require(within(rate, 1e-30, 1e30), "the sample rate must be above 0 and finite");
    require(within(config.bandwidth, rate / kLargestRatio, rate),
            "the filter's bandwidth must be from a millionth of the sample rate to all of it");
    require(within(config.output_rate, config.bandwidth / 64, config.bandwidth * 64),
            "the output rate must be within a factor of 64 of the filter's bandwidth");
    require(within(config.rolloff, 0, 1), "rolloff must be from 0 to 1");
    require(config.level_time >= 0 && config.dc_time >= 0, "time constants must be at least 0");
    return config;
}

int count_halvings(const FrontendConfig& config) {
    const double edge = config.bandwidth * (1 + config.rolloff) / 2;
    int halvings = 0;
    while (edge <= std::ldexp(config.sample_rate, -halvings) * HalfBand::kPassBand) ++halvings;
    return halvings;
}

Complex usable(Complex sample) {
    const float re = sample.real(), im = sample.imag();
    const bool fine = re * re + im * im < kLargestPower;  // NaN fails too.
    return {fine ? re : 0.0f, fine ? im : 0.0f};
}

// Half of a real signal's amplitude is at the negative frequency.
Complex usable(float sample) {
    return usable(Complex(2 * sample));
}

}  // namespace

struct OversampledReceiver::Stages {
    explicit Stages(const FrontendConfig& settings)
        : config(validated(settings)),
          halvings(count_halvings(config)),
          decimation(std::ldexp(1.0, static_cast<int>(halvings.size()))),
          resampler(config.sample_rate / decimation / config.bandwidth, config.rolloff) {
        if (config.dc_time > 0) dc.emplace(config.dc_time * config.sample_rate);
        if (config.level_time > 0) level.emplace(config.level_time * config.output_rate);
    }

    Samples& input_of(size_t stage) {
        return stage < halvings.size() ? halvings[stage].input : resampler.input;
    }

    template <class Sample>
    void process(const Sample* samples, size_t count, Samples& output) {
        const FlushDenormals flush_denormals;
        for (size_t done = 0; done < count; done += kChunk) {
            const size_t size = std::min(kChunk, count - done);
            Samples& input = input_of(0);
            input.resize(input.size() + size);
            Complex* fresh = &input[input.size() - size];
            for (size_t i = 0; i < size; ++i) fresh[i] = usable(samples[done + i]);
            if (dc) dc->remove(fresh, size);
            mixer.mix(fresh, size);
            for (size_t s = 0; s < halvings.size(); ++s) halvings[s].run(input_of(s + 1));
            resample(kEndless, output);
        }
        taken += count;
    }

    void drain(Samples& output) {
        for (size_t s = 0; s < halvings.size(); ++s) {
            input_of(s).resize(input_of(s).size() + 2 * HalfBand::kReach);
            halvings[s].run(input_of(s + 1));
        }
        resampler.input.resize(resampler.input.size() + resampler.lookahead());
        // An output that falls on the end belongs after it, however its time was rounded.
        resample((static_cast<double>(taken) - 1e-4) / decimation, output);
    }

    void resample(double end, Samples& output) {
        const size_t first = output.size();
        resampler.run(config.sample_rate / decimation / (config.output_rate * clock), end, output);
        if (!level) return;
        for (size_t n = first; n < output.size(); ++n) output[n] = level->apply(output[n]);
    }

    FrontendConfig config;
    std::optional<DcRemover> dc;
    Mixer mixer;
    std::vector<HalfBand> halvings;
    const double decimation;
    PulseResampler resampler;
    std::optional<LevelControl> level;
    double clock = 1;
    uint64_t taken = 0;
};

OversampledReceiver::OversampledReceiver(const FrontendConfig& config)
    : stages_(std::make_unique<Stages>(config)) {
    set_carrier(config.carrier);
}

OversampledReceiver::~OversampledReceiver() = default;

void OversampledReceiver::process(const Complex* samples, size_t count, Samples& output) {
    stages_->process(samples, count, output);
}

void OversampledReceiver::process(const float* samples, size_t count, Samples& output) {
    stages_->process(samples, count, output);
}

void OversampledReceiver::finish(Samples& output) {
    stages_->drain(output);
    const double ratio = clock();
    stages_ = std::make_unique<Stages>(stages_->config);
    set_carrier(carrier());
    set_clock(ratio);
}

void OversampledReceiver::set_carrier(double carrier) {
    const double cycles = carrier / stages_->config.sample_rate;
    require(std::isfinite(cycles), "the carrier must be finite");
    stages_->config.carrier = carrier;
    stages_->mixer.tune(std::remainder(cycles, 1.0));
}

double OversampledReceiver::carrier() const {
    return stages_->config.carrier;
}

void OversampledReceiver::set_clock(double ratio) {
    require(0.9 <= ratio && ratio <= 1.1, "the clock ratio must be from 0.9 to 1.1");
    stages_->clock = ratio;
}

double OversampledReceiver::clock() const {
    return stages_->clock;
}

double OversampledReceiver::position() const {
    return stages_->resampler.position() * stages_->decimation;
}

double OversampledReceiver::lookahead() const {
    return (stages_->resampler.lookahead() + HalfBand::kReach) * stages_->decimation;
}

}  // namespace gr::pfeq
