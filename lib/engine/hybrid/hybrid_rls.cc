// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/hybrid_rls.h>
#include <gnuradio/pfeq/simd_target.h>

#include "base/denormals.h"
#include "base/require.h"
#include "engine/hybrid/path_cloud.h"
#include "engine/hybrid/signal_levels.h"
#include "engine/trackers/tracker.h"
#include "model/turn.h"

namespace gr::pfeq {
namespace {

/// How many symbols the measurement of the levels runs ahead of the particles.
constexpr int kPreview = 64;
/// The misfit is a running mean of squared errors over the noise variance: near 1 while tracking.
/// Clipping each term keeps a few impulses from passing for divergence.
constexpr float kMisfitRate = 1.0f / 32, kLargestMisfit = 10, kDivergedMisfit = 2.5f;
/// How far the power may move, either way, from where the scale was set.
constexpr double kLargestLevelChange = 1e4;
/// In symbols: the quiet that counts as lock, and the time between estimates.
constexpr uint64_t kSettling = 100, kEstimateInterval = 1000;

/// The Doppler shift, in cycles a step, of Jakes fading whose correlation at one step is the same.
double doppler_of(const double (&ar)[kMaxArOrder]) {
    const double correlation = (ar[0] + ar[1] * ar[2]) / (1 - ar[1] - ar[2] * (ar[0] + ar[2]));
    return correlation < 1 ? std::sqrt(1 - std::max(correlation, -1.0)) / M_PI : 0;
}

/// Screens and scales the samples for a PathCloud, and starts that anew when it diverges.
class HybridStream final : public Equalizer {
public:
    explicit HybridStream(const HybridRlsConfig& config)
        : config_(config),
          sps_(static_cast<int>(config.pulse.size())),
          cloud_(make_path_cloud(config)),
          levels_(config.alphabet),
          samples_((kPreview + 1) * sps_) {
        cloud_->rewind();
    }

    StreamShape shape() const override {
        return {sps_, config_.alphabet.bits_per_symbol(), sps_ + kFirstCoefficient + config_.order,
                kPreview};
    }
    const Modulation& alphabet() const override { return config_.alphabet; }
    std::string simd_target() const override { return config_.simd; }

    void process(const Input& input, Results& results) override {
        refuse_prior(input, "hybrid-rls");
        const FlushDenormals flush_denormals;
        foreign_.note(alphabet(), input, input.count);
        for (size_t k = 0; k < input.count; ++k) {
            const size_t place = now_.received++ % known_.size();
            known_[place] = Prior(alphabet(), input, k);
            for (int p = 0; p < sps_; ++p) {
                samples_[place * sps_ + p] = input.samples[k * sps_ + p];
                levels_.observe(input.samples[k * sps_ + p], config_.pulse[p], p == 0, sps_ == 1);
            }
            if (now_.received - now_.decided > kPreview) step(results);
        }
    }

    void finish(Results& results) override {
        const FlushDenormals flush_denormals;
        while (now_.decided < now_.received) step(results);
        if (now_.decided) estimate(results);
        now_ = {};
        levels_.reset();
        cloud_->rewind();
    }

private:
    void step(Results& results) {
        const size_t place = now_.decided++ % known_.size();
        bool diverged = false;
        float evidence = 0, effective_size = 0;
        for (int p = 0; p < sps_; ++p) {
            const Complex raw = samples_[place * sps_ + p];
            const double power = std::norm(std::complex<double>(raw));
            const bool gap = !(power > 0 && std::isfinite(power));
            if (!now_.tracking && (!gap || now_.starts == 0)) start(raw, p, known_[place], gap);
            const PathCloud::Sample sample = scaled(raw, p, known_[place]);
            const PathCloud::Report report = cloud_->observe(sample);
            if (now_.tracking && (!report.healthy || (!gap && misfits(sample, report)))) {
                now_.tracking = false;
                diverged = true;
            }
            if (!sample.erased) evidence += report.evidence + now_.log_unit;
            effective_size = report.effective_size;
            if (results.diagnostics) {
                results.channel.push_back(report.channel * static_cast<float>(1 / now_.scale));
            }
        }
        cloud_->decide(results);
        foreign_.restore(results, results.size() - 1);
        if (results.diagnostics) {
            results.evidence.push_back(evidence);
            results.effective_size.push_back(effective_size);
            record(diverged, results.channel);
        }
        const bool was_locked = locked();
        now_.quiet = now_.tracking && !diverged ? now_.quiet + 1 : 0;
        if (locked() != was_locked || now_.decided % kEstimateInterval == 0) estimate(results);
    }

    bool locked() const { return now_.quiet >= kSettling; }

    /// After a start in a gap, the first real sample brings another.
    void start(Complex raw, int phase, const Prior& known, bool gap) {
        const double power = gap ? 1 : std::norm(std::complex<double>(raw));
        now_.scale = 1 / std::sqrt(std::max(levels_.power() > 0 ? levels_.power() : power, 1e-76));
        now_.log_unit = static_cast<float>(2 * std::log(now_.scale));
        cloud_->start(scaled(raw, phase, known), now_.scale, now_.starts++ == 0);
        now_.tracking = !gap;
        now_.misfit = 1;
    }

    float scaled_variance(double variance) const {
        return static_cast<float>(
            std::clamp(variance * now_.scale * now_.scale, kNoiseFloor, 1 / kNoiseFloor));
    }

    double noise_variance() const {
        return config_.noise_variance.value_or(levels_.noise_variance());
    }

    PathCloud::Sample scaled(Complex raw, int phase, const Prior& known) const {
        const std::complex<double> value = std::complex<double>(raw) * now_.scale;
        const bool erased = !(std::norm(value) > 0 && std::norm(value) < kLargestSampleRatio);
        return {erased ? Complex() : Complex(value), static_cast<float>(config_.pulse[phase]),
                scaled_variance(noise_variance()), known, erased};
    }

    bool misfits(const PathCloud::Sample& sample, const PathCloud::Report& report) {
        const double level = levels_.power() * now_.scale * now_.scale;
        if (level > kLargestLevelChange || (level > 0 && level < 1 / kLargestLevelChange))
            return true;
        const float noise =
            std::max(sample.noise_variance, scaled_variance(levels_.noise_variance()));
        const float misfit =
            sample.erased ? kLargestMisfit : std::min(report.squared_error / noise, kLargestMisfit);
        now_.misfit += kMisfitRate * (misfit - now_.misfit);
        const double impulses =
            config_.noise == NoiseDensity::mixture ? config_.impulse_probability : 0;
        return now_.misfit > kDivergedMisfit + 2 * kLargestMisfit * impulses;
    }

    struct Fading {
        double ar[kMaxArOrder] = {}, doppler = 0;
        Complex line_of_sight;
    };

    Fading fading() const {
        const PathCloud::Coefficients mean = cloud_->coefficients();
        Fading found;
        if (!std::isfinite(mean.feedback[0] + std::norm(mean.intercept))) return found;
        ar_of(mean.feedback, config_.order, found.ar);
        found.doppler = doppler_of(found.ar) * sps_;
        if (config_.rician && mean.feedback[0] != 0) {
            found.line_of_sight =
                mean.intercept / static_cast<float>(-mean.feedback[0] * now_.scale);
        }
        return found;
    }

    void record(bool diverged, std::vector<Complex>& entry) const {
        const Fading found = fading();
        Complex learned[kFirstCoefficient + kMaxArOrder];
        learned[kDiverged] = diverged;
        learned[kDoppler] = static_cast<float>(found.doppler);
        learned[kLineOfSight] = found.line_of_sight;
        std::copy_n(found.ar, config_.order, learned + kFirstCoefficient);
        entry.insert(entry.end(), learned, learned + kFirstCoefficient + config_.order);
    }

    void estimate(Results& results) const {
        ChannelEstimate found;
        found.symbol = now_.decided;
        found.locked = locked();
        found.noise_variance = scaled_variance(noise_variance()) / (now_.scale * now_.scale);
        found.doppler = fading().doppler;
        found.tap_powers = {
            std::max(levels_.power() - found.noise_variance, kNoiseFloor * found.noise_variance)};
        results.estimates.push_back(std::move(found));
    }

    const HybridRlsConfig config_;
    const int sps_;
    const std::unique_ptr<PathCloud> cloud_;
    SignalLevels levels_;
    /// Rings of the input, by the number of the symbol.
    std::vector<Complex> samples_;
    std::array<Prior, kPreview + 1> known_;
    ForeignSymbols foreign_;
    struct {
        uint64_t received = 0, decided = 0, starts = 0, quiet = 0;
        double scale = 1;
        float log_unit = 0, misfit = 1;
        bool tracking = false;
    } now_;
};

}  // namespace

std::shared_ptr<Equalizer> make_equalizer(const HybridRlsConfig& config) {
    require_range("sps", config.pulse.size(), 1, kMaxSamplesPerSymbol);
    require(!config.alphabet.real_signal(), kNoRealSignal);
    // Between so many points, noise would pass for a change of point.
    require(
        config.alphabet.size() <= 64 || config.noise_variance,
        "hybrid-rls measures the noise with up to 64 points; give noise_variance, or use survivor");
    require_range("particles", config.particles, 1, kMaxParticles);
    require_range("ar_order", config.order, 1, kMaxArOrder);
    for (double gain : config.pulse) {
        require(std::abs(gain) >= 1e-3 && std::abs(gain) <= 1e3,
                "each gain of pulse must be from 0.001 to 1000 in size");
    }
    const size_t order = config.order;
    require(config.ar.empty() || config.ar.size() == order, "ar needs ar_order coefficients");
    require(config.first_channel.empty() || config.first_channel.size() == order,
            "first_channel needs " + std::to_string(order) +
                " values, one for each AR coefficient, the newest first");
    require(!config.ar_variance || !config.ar.empty(), "ar_variance needs ar too");
    require_positive("ar_variance", config.ar_variance.value_or(1));
    require_positive("drive_variance", config.drive_variance.value_or(1));
    require_positive("noise_variance", config.noise_variance.value_or(1));
    require_positive("the impulses' strength", config.impulse_ratio);
    require(config.forgetting >= 0.9 && config.forgetting <= 1, "forgetting must be from 0.9 to 1");
    require(config.impulse_probability > 0 && config.impulse_probability < 1,
            "impulse_probability must lie between 0 and 1");

    HybridRlsConfig checked = config;
    checked.simd = choose_simd_target(config.simd, config.particles);
    const auto stream = std::make_shared<HybridStream>(checked);
    // The channel is flat, so no entry of it turns.
    return with_turn(stream, config.alphabet, stream->shape().channel_size);
}

}  // namespace gr::pfeq
