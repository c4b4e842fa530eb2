// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "dsp/taps.h"
#include "engine/trackers/tracker.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Each particle holds only its last symbols. Those from before the stream count as zeros.
template <class T>
class KnownTapsTracker final : public Tracker {
public:
    KnownTapsTracker(const FilterConfig& config, const KnownTaps& known)
        : points_(config.alphabet),
          phases_(config.samples_per_symbol),
          memory_(static_cast<int>(known.taps.size()) / phases_ - 1),
          given_noise_(known.noise_variance),
          taps_(known.taps),
          history_(config.particles, memory_ * kParts<T>) {
        set_taps(known.taps);
    }

    int channel_size() const override { return static_cast<int>(taps_.size()); }
    void set_point(int index, Complex symbol) override { points_.set(index, symbol); }
    bool learns_channel() const override { return false; }
    float largest_sample_power() const override { return largest_sample_power_; }
    void reset() override { history_.clear(); }

    void set_taps(const std::vector<Complex>& taps) override {
        const double power = replace_taps(taps_, taps, phases_);
        const double noise = std::max(given_noise_, kNoiseFloor * kNoiseFloor * power);
        precision_ = static_cast<float>(1 / noise);
        log_constant_ = static_cast<float>(-phases_ * std::log(M_PI * noise));
        largest_sample_power_ = largest_power_for(power + noise);
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        if (observation.taps) std::copy_n(observation.taps, taps_.size(), taps_.begin());
        const int groups = history_.groups(), count = points_.size();
        std::fill_n(log_likelihoods, count * groups * kLanes,
                    observation.erased ? 0.0f : log_constant_);
        if (observation.erased) return;
        const Complex* taps = taps_.data();
        const Floats precision = splat(precision_);
        for (int g = 0; g < groups; ++g) {
            const Floats* history = history_.group(g);
            Floats* out = vectors(log_likelihoods) + g;
            for (int p = 0; p < phases_; ++p) {
                Complexes rest = splat(observation.samples[p]);
                for (int i = 0; i < memory_; ++i) {
                    rest =
                        sub_product(rest, splat(taps[(i + 1) * phases_ + p]), get<T>(history, i));
                }
                for (int c = 0; c < count; ++c) {
                    const Complexes error = sub_product(rest, splat(taps[p]), points_.point<T>(c));
                    out[c * groups] = sub_product(out[c * groups], norm(error), precision);
                }
            }
        }
    }

    void advance(const Observation&, const int32_t* parents, const int32_t* points) override {
        history_.inherit(parents);
        for (int g = 0; g < history_.groups(); ++g) {
            push_symbol(history_.group(g), memory_, points_.points<T>(load(points + g * kLanes)));
        }
    }

    void estimate_channel(const float*, Complex* taps) const override {
        std::copy(taps_.begin(), taps_.end(), taps);
    }

private:
    PointTable points_;
    const int phases_, memory_;
    const double given_noise_;
    std::vector<Complex> taps_;
    ParticleRows history_;
    float precision_ = 0, log_constant_ = 0, largest_sample_power_ = 0;
};

}  // namespace

Tracker* new_known_taps_tracker(const FilterConfig& config, const KnownTaps& known) {
    checked_span(known.taps, config.samples_per_symbol);
    require_positive("noise_variance", known.noise_variance);
    if (config.alphabet.real()) return new KnownTapsTracker<Floats>(config, known);
    return new KnownTapsTracker<Complexes>(config, known);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_known_taps_tracker, make_tracker,
             (const FilterConfig& config, const KnownTaps& known), (config, known))
