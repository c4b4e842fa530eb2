// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>
#include <numeric>

#include "base/require.h"
#include "engine/trackers/least_squares-inl.h"
#include "engine/trackers/window_tracker.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

// The first updates subtract numbers of this size to leave ones near 1, in single precision.
constexpr double kLargestStart = 1e4;
// No choice of symbols explains an error of more than this many times the signal's power.
constexpr float kLargestMiss = 10;

/// Each particle holds its taps, its last symbols, and one matrix for all the samples of a symbol.
template <class T>
class RlsTracker final : public EstimatingTracker {
public:
    RlsTracker(const FilterConfig& config, const RlsTracking& rls)
        : points_(config.alphabet),
          taps_(static_cast<int>(rls.tap_powers.size())),
          phases_(config.samples_per_symbol),
          inverse_{taps_},
          history_row_(2 * taps_ * phases_),
          matrix_row_(history_row_ + (taps_ - 1) * kParts<T>),
          growth_(static_cast<float>(1 / rls.forgetting)),
          state_(config.particles, matrix_row_ + inverse_.rows()) {
        const double power = std::accumulate(rls.tap_powers.begin(), rls.tap_powers.end(), 0.0);
        const double noise = std::max(rls.noise_variance, kNoiseFloor * power);
        require(noise > 1e-30 && power + noise < 1e28,
                "tap_powers and noise_variance must be from 1e-30 to 1e28; scale the samples");
        noise_ = static_cast<float>(noise);
        expected_power_ = static_cast<float>(power + noise);
        largest_sample_power_ = static_cast<float>(kLargestSampleRatio * (power + noise));
        for (int i = 0; i < taps_; ++i) {
            start_[i] = static_cast<float>(std::min(rls.tap_powers[i] / noise, kLargestStart));
            largest_trace_ += start_[i];
        }
        reset();
    }

    int channel_size() const override { return taps_ * phases_; }
    void set_point(int index, Complex symbol) override { points_.set(index, symbol); }
    float largest_sample_power() const override { return largest_sample_power_; }

    void reset() override {
        state_.clear();
        for (int g = 0; g < state_.groups(); ++g) {
            inverse_.start(state_.group(g) + matrix_row_, start_, hn::FirstN(df, kLanes));
        }
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        const int groups = state_.groups();
        if (observation.erased) {
            std::fill_n(log_likelihoods, points_.size() * groups * kLanes, 0.0f);
            return;
        }
        for (int g = 0; g < groups; ++g) {
            const Floats* state = state_.group(g);
            T x[kMaxTaps], projected[kMaxTaps];
            regressors(state, promote<T>(zeros()), x);
            Complexes rest[kMaxSamplesPerSymbol];
            for (int p = 0; p < phases_; ++p) rest[p] = error(state, observation, p, x);
            // The estimate's own uncertainty widens the likelihood; it is quadratic in the symbol.
            const Floats past = inverse_.project(state + matrix_row_, x, projected);
            const Floats own = inverse_.diagonal(state + matrix_row_, 0);
            for (int c = 0; c < points_.size(); ++c) {
                const T symbol = points_.point<T>(c);
                const Floats spread = add_product(add_product(past, own, norm(symbol)),
                                                  real_product(symbol, projected[0]), splat(2.0f));
                Floats squares = zeros();
                for (int p = 0; p < phases_; ++p) {
                    squares = squares + norm(sub_product(rest[p], tap(state, p, 0), symbol));
                }
                const Floats variance = variance_for(spread);
                vectors(log_likelihoods)[c * groups + g] =
                    hn::NegMulAdd(fast_log(variance * splat(static_cast<float>(M_PI))),
                                  splat(static_cast<float>(phases_)), hn::Neg(squares / variance));
            }
        }
    }

    void advance(const Observation& observation, const int32_t* parents,
                 const int32_t* points) override {
        state_.inherit(parents);
        for (int g = 0; g < state_.groups(); ++g) {
            Floats* state = state_.group(g);
            T x[kMaxTaps];
            regressors(state, points_.points<T>(load(points + g * kLanes)), x);
            push_symbol(state + history_row_, taps_ - 1, x[0]);
            if (!observation.erased) learn(state, observation, x);
        }
    }

    void estimate_channel(const float* weights, Complex* taps) const override {
        for (int i = 0; i < taps_; ++i) {
            for (int p = 0; p < phases_; ++p) {
                *taps++ = state_.mean<Complexes>(weights, p * taps_ + i);
            }
        }
    }

    const float* estimates(int group) const override {
        return reinterpret_cast<const float*>(state_.group(group));
    }

    void prediction_variance(int group, float* variances) const override {
        store(variance_for(inverse_.trace(state_.group(group) + matrix_row_)), variances);
    }

private:
    HWY_INLINE Complexes tap(const Floats* state, int phase, int i) const {
        return get<Complexes>(state, phase * taps_ + i);
    }

    HWY_INLINE Floats variance_for(Floats spread) const {
        return (hn::Max(spread, zeros()) + splat(1.0f)) * splat(noise_);
    }

    HWY_INLINE void regressors(const Floats* state, T newest, T* x) const {
        x[0] = newest;
        for (int i = 1; i < taps_; ++i) x[i] = get<T>(state + history_row_, i - 1);
    }

    HWY_INLINE Complexes error(const Floats* state, const Observation& observation, int phase,
                               const T* x) const {
        Complexes rest = splat(observation.samples[phase]);
        for (int i = 0; i < taps_; ++i) rest = sub_product(rest, tap(state, phase, i), x[i]);
        return rest;
    }

    /// An impulse would throw the taps so far that no symbols fit, and nothing would bring them
    /// back.
    HWY_INLINE Complexes limited(Complexes miss, const Floats* state, int phase) const {
        Floats limit = splat(kLargestMiss * expected_power_);
        if (HWY_LIKELY(hn::AllTrue(df, norm(miss) < limit))) return miss;
        for (int i = 0; i < taps_; ++i) {
            limit = add_product(limit, norm(tap(state, phase, i)), splat(kLargestMiss));
        }
        return miss * hn::Sqrt(limit / hn::Max(norm(miss), limit));
    }

    HWY_INLINE void learn(Floats* state, const Observation& observation, const T* x) const {
        T gains[kMaxTaps];
        const FloatMask failed =
            inverse_.update(state + matrix_row_, x, growth_, largest_trace_, gains);
        if (!hn::AllFalse(df, failed)) inverse_.start(state + matrix_row_, start_, failed);
        for (int p = 0; p < phases_; ++p) {
            const Complexes miss = limited(error(state, observation, p, x), state, p);
            for (int i = 0; i < taps_; ++i) {
                put(state, p * taps_ + i, add_product(tap(state, p, i), miss, gains[i]));
            }
        }
    }

    PointTable points_;
    const int taps_, phases_;
    const InverseCorrelation<T, kMaxTaps> inverse_;
    const int history_row_, matrix_row_;
    const float growth_;
    ParticleRows state_;
    float start_[kMaxTaps] = {};
    float noise_ = 0, expected_power_ = 0, largest_trace_ = 0, largest_sample_power_ = 0;
};

}  // namespace

EstimatingTracker* new_rls_tracker(const FilterConfig& config, const RlsTracking& rls) {
    ChannelModel{rls.tap_powers, {1.0}, rls.noise_variance}.validate();
    require(rls.forgetting >= 0.9 && rls.forgetting <= 1, "forgetting must be from 0.9 to 1");
    if (config.alphabet.real()) return new RlsTracker<Floats>(config, rls);
    return new RlsTracker<Complexes>(config, rls);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_rls_tracker, make_tracker, (const FilterConfig& config, const RlsTracking& rls),
             (config, rls))
