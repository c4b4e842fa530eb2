// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "dsp/taps.h"
#include "engine/trackers/window_tracker.h"
#include "simd/dispatch.h"

namespace gr::pfeq {
namespace {

/// Filters the samples, and leaves the particles to a tracker of the minimum-phase response.
class PrefilteredTracker final : public WindowTracker {
public:
    PrefilteredTracker(const FilterConfig& config, const PrefilteredTaps& design)
        : WindowTracker(design.length - 1, {design.length, config.samples_per_symbol,
                                            static_cast<int>(design.known.taps.size())}),
          design_(design),
          phases_(config.samples_per_symbol),
          width_(padded_width(config.simd, config.particles)),
          scaled_response_(design.known.taps.size() / phases_) {
        set_taps(latest_taps_ = design.known.taps);
        redesign(design.known.taps.data());
        FilterConfig symbol_spaced = config;
        symbol_spaced.samples_per_symbol = 1;
        filtered_ = make_tracker(symbol_spaced, KnownTaps{prefilter_.response, 1.0});
        for (Complex point : config.alphabet.points()) {
            excess_energies_.push_back(std::norm(point) - 1);
        }
    }

    int channel_size() const override { return static_cast<int>(latest_taps_.size()); }
    void set_point(int index, Complex symbol) override { filtered_->set_point(index, symbol); }
    bool learns_channel() const override { return false; }
    float largest_sample_power() const override { return largest_sample_power_; }
    void reset() override { filtered_->reset(); }

    void set_taps(const std::vector<Complex>& taps) override {
        const double power = replace_taps(latest_taps_, taps, phases_);
        largest_sample_power_ = largest_power_for(power + design_.known.noise_variance);
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        if (!std::equal(designed_for_.begin(), designed_for_.end(), observation.taps)) {
            redesign(observation.taps);
        }
        const size_t count = prefilter_.forward.size();
        Complex output;
        for (size_t j = 0; j < count; ++j) {
            output += prefilter_.forward[count - 1 - j] * observation.samples[j];
        }
        // In units of the noise, which erasures change from symbol to symbol.
        const double variance = prefilter_.noise_variance + erased_power();
        const float scale = static_cast<float>(1 / std::sqrt(variance));
        output *= scale;
        for (size_t i = 0; i < scaled_response_.size(); ++i) {
            scaled_response_[i] = prefilter_.response[i] * scale;
        }
        filtered_->score({&output, scaled_response_.data(), silent_}, log_likelihoods);
        if (design_.criterion == PrefilterCriterion::mmse && !silent_) {
            remove_bias(static_cast<float>(prefilter_.noise_variance / variance), log_likelihoods);
        }
    }

    void advance(const Observation& observation, const int32_t* parents,
                 const int32_t* points) override {
        filtered_->advance(observation, parents, points);
    }

    void estimate_channel(const float*, Complex* taps) const override {
        std::copy(designed_for_.begin(), designed_for_.end(), taps);
    }

private:
    void redesign(const Complex* taps) {
        designed_for_.assign(taps, taps + channel_size());
        signal_power_ = energy_of(taps, channel_size()) / phases_;
        const double noise = design_.known.noise_variance;
        // A channel that carries nothing has no prefilter: any other stands in, and is not heard.
        silent_ = !(std::isfinite(signal_power_) && signal_power_ > std::max(1e-12 * noise, 1e-50));
        prefilter_ =
            design_prefilter(silent_ ? std::vector<Complex>(channel_size(), 1.0f) : designed_for_,
                             silent_ ? 1 : std::max(noise, kNoiseFloor * signal_power_),
                             design_.criterion, design_.length, phases_);
    }

    /// What the erased samples, and those after the stream's end, would have added to the output.
    double erased_power() const {
        if (!window_.has_erasures() || silent_) return 0;
        double share = 0;
        for (int age = 0; age <= delay_; ++age) {
            if (window_.at(age).erased)
                share += energy_of(&prefilter_.forward[age * phases_], phases_);
        }
        return share * signal_power_;
    }

    /// The MMSE metric is the true one plus the symbol's energy, which would favour inner points.
    void remove_bias(float share, float* log_likelihoods) const {
        for (size_t c = 0; c < excess_energies_.size(); ++c) {
            if (std::abs(excess_energies_[c]) < 1e-4f) continue;
            const float bias = share * excess_energies_[c];
            for (int n = 0; n < width_; ++n) log_likelihoods[c * width_ + n] += bias;
        }
    }

    const PrefilteredTaps design_;
    const int phases_, width_;
    std::vector<Complex> designed_for_, scaled_response_;
    std::vector<float> excess_energies_;
    Prefilter prefilter_;
    std::unique_ptr<Tracker> filtered_;
    double signal_power_ = 0;
    float largest_sample_power_ = 0;
    bool silent_ = false;
};

}  // namespace

std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config,
                                            const PrefilteredTaps& prefiltered) {
    require_range("prefilter_length", prefiltered.length, 1, kMaxPrefilterLength);
    require_positive("noise_variance", prefiltered.known.noise_variance);
    return std::make_unique<PrefilteredTracker>(config, prefiltered);
}

}  // namespace gr::pfeq
