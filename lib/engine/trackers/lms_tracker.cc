// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "dsp/taps.h"
#include "engine/trackers/tracker.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Each particle holds its taps, then its last symbols. Those from before the stream are zeros.
template <class T>
class LmsTracker final : public Tracker {
public:
    LmsTracker(const FilterConfig& config, const LmsTracking& lms)
        : points_(config.alphabet),
          first_taps_(lms.taps),
          steps_(lms.shared_taps ? config.samples_per_symbol : 1),
          phases_(config.samples_per_symbol / steps_),
          length_(channel_size() / phases_),
          step_(static_cast<float>(lms.step)),
          precision_(static_cast<float>(1 / lms.noise_variance)),
          log_constant_(
              static_cast<float>(-config.samples_per_symbol * std::log(M_PI * lms.noise_variance))),
          state_(config.particles, tap_rows() + (length_ - 1) * kParts<T>) {
        reset();
    }

    int channel_size() const override { return static_cast<int>(first_taps_.size()); }
    void set_point(int index, Complex symbol) override { points_.set(index, symbol); }
    /// LMS is told no scale, so only what would overflow is a fault.
    float largest_sample_power() const override { return 1e24f; }

    void reset() override {
        state_.clear();
        for (int g = 0; g < state_.groups(); ++g) {
            for (int i = 0; i < channel_size(); ++i) put(state_.group(g), i, splat(first_taps_[i]));
        }
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        const int groups = state_.groups(), count = points_.size();
        std::fill_n(log_likelihoods, count * groups * kLanes,
                    observation.erased ? 0.0f : log_constant_);
        if (observation.erased) return;
        for (int g = 0; g < groups; ++g) {
            const Floats* state = state_.group(g);
            Floats* out = vectors(log_likelihoods) + g;
            const Floats past_energy = energy_of_history(state);
            for (int p = 0; p < phases_; ++p) {
                const Complexes past = echo(state, p);
                for (int c = 0; c < count; ++c) {
                    const T symbol = points_.point<T>(c);
                    const Floats share = (past_energy + norm(symbol)) * splat(step_);
                    Complexes predicted = add_product(past, get<Complexes>(state, p), symbol);
                    for (int s = 0; s < steps_; ++s) {
                        const Complexes error = splat(observation.samples[p + s]) - predicted;
                        out[c * groups] =
                            sub_product(out[c * groups], norm(error), splat(precision_));
                        // What updating the branch's taps would do to its prediction.
                        predicted = add_product(predicted, error, share);
                    }
                }
            }
        }
    }

    void advance(const Observation& observation, const int32_t* parents,
                 const int32_t* points) override {
        state_.inherit(parents);
        for (int g = 0; g < state_.groups(); ++g) {
            Floats* state = state_.group(g);
            const T symbol = points_.points<T>(load(points + g * kLanes));
            for (int p = 0; p < phases_ && !observation.erased; ++p) {
                for (int s = 0; s < steps_; ++s)
                    adapt(state, p, symbol, observation.samples[p + s]);
            }
            push_symbol(state + tap_rows(), length_ - 1, symbol);
        }
    }

    void estimate_channel(const float* weights, Complex* taps) const override {
        for (int i = 0; i < channel_size(); ++i) taps[i] = state_.mean<Complexes>(weights, i);
    }

private:
    int tap_rows() const { return channel_size() * kParts<Complexes>; }

    HWY_INLINE T past_symbol(const Floats* state, int age) const {
        return get<T>(state + tap_rows(), age - 1);
    }

    HWY_INLINE Floats energy_of_history(const Floats* state) const {
        Floats sum = zeros();
        for (int i = 1; i < length_; ++i) sum = sum + norm(past_symbol(state, i));
        return sum;
    }

    /// What the earlier symbols add to the sample.
    HWY_INLINE Complexes echo(const Floats* state, int phase) const {
        Complexes sum = {zeros(), zeros()};
        for (int i = 1; i < length_; ++i) {
            sum =
                add_product(sum, get<Complexes>(state, i * phases_ + phase), past_symbol(state, i));
        }
        return sum;
    }

    HWY_INLINE void adapt(Floats* state, int phase, T symbol, Complex sample) const {
        const Complexes predicted =
            add_product(echo(state, phase), get<Complexes>(state, phase), symbol);
        const Complexes change = (splat(sample) - predicted) * splat(step_);
        for (int i = 0; i < length_; ++i) {
            const int tap = i * phases_ + phase;
            const T x = i == 0 ? symbol : past_symbol(state, i);
            put(state, tap, add_product(get<Complexes>(state, tap), change, conj(x)));
        }
    }

    PointTable points_;
    const std::vector<Complex> first_taps_;
    /// A symbol is `steps_` updates of `phases_` sets of taps. One of the two is 1.
    const int steps_, phases_, length_;
    const float step_, precision_, log_constant_;
    ParticleRows state_;
};

}  // namespace

Tracker* new_lms_tracker(const FilterConfig& config, const LmsTracking& lms) {
    const int length = checked_span(lms.taps, lms.shared_taps ? 1 : config.samples_per_symbol);
    require(lms.step >= 0 && lms.step * length < 2,
            "step must be at least 0, and below 2 / taps or LMS diverges");
    require_positive("noise_variance", lms.noise_variance);
    if (config.alphabet.real()) return new LmsTracker<Floats>(config, lms);
    return new LmsTracker<Complexes>(config, lms);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_lms_tracker, make_tracker, (const FilterConfig& config, const LmsTracking& lms),
             (config, lms))
