// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "base/require.h"
#include "engine/trackers/kalman-inl.h"
#include "engine/trackers/model_lanes-inl.h"
#include "engine/trackers/tracker.h"
#include "simd/across_lanes-inl.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// The sizes and the model, which are the same for every way of compiling the arithmetic.
/// Inside, samples are scaled so that the first model's taps have a total power of 1.
class KalmanModel : public Tracker {
public:
    int channel_size() const override { return taps_ * phases_; }
    void set_point(int index, Complex symbol) override { points_.set(index, symbol); }
    float largest_sample_power() const override { return largest_sample_power_; }

    void set_model(const ChannelModel& model) override {
        model.validate();
        require(static_cast<int>(model.tap_powers.size()) == taps_ &&
                    static_cast<int>(model.ar.size()) == order_,
                "a running equalizer keeps its number of taps and its AR order");
        ChannelModel by_step = model;
        by_step.ar = oversample_ar(model.ar, steps_);
        model_.set_from_lane(0, by_step, double{scale_} * scale_);
        largest_sample_power_ = largest_power_for(model.total_power() + model.noise_variance);
        likelihood_scale_ = static_cast<float>(model.likelihood_scale);
    }

protected:
    KalmanModel(const FilterConfig& config, const KalmanTracking& kalman)
        : points_(config.alphabet),
          taps_(static_cast<int>(kalman.model.tap_powers.size())),
          order_(static_cast<int>(kalman.model.ar.size())),
          steps_(kalman.shared_taps ? config.samples_per_symbol : 1),
          phases_(config.samples_per_symbol / steps_),
          scale_(static_cast<float>(1 / std::sqrt(kalman.model.total_power()))),
          log_constant_(std::log(static_cast<float>(M_PI)) - 2 * std::log(scale_)) {
        KalmanModel::set_model(kalman.model);
    }

    /// At the start, the symbols from before the stream are unknown and count as noise.
    HWY_INLINE Floats noise(const Observation& observation) const {
        if (observation.erased) return splat(kErasedNoise);
        Floats noise = model_.noise;
        for (int i = symbols_seen_ + 1; i < taps_; ++i) noise = noise + model_.tap_powers[i];
        return noise;
    }

    HWY_INLINE const Complex* scaled(const Observation& observation, int count) {
        for (int p = 0; p < count; ++p) samples_[p] = observation.samples[p] * scale_;
        return samples_;
    }

    PointTable points_;
    const int taps_, order_;
    /// A symbol is `steps_` updates of `phases_` samples each. One of the two is 1.
    const int steps_, phases_;
    const float scale_;
    /// log(pi), and the change of units.
    const float log_constant_;
    ModelLanes model_;
    float largest_sample_power_ = 0, likelihood_scale_ = 1;
    /// Stops counting at the number of taps.
    int symbols_seen_ = 0;
    Complex samples_[kMaxSamplesPerSymbol];
};

/// A `kTaps` other than 0 promises that many taps and one sample a symbol, which unrolls all loops.
/// It also promises two points.
template <class T, int kOrder, int kTaps>
class KalmanTracker final : public KalmanModel {
public:
    KalmanTracker(const FilterConfig& config, const KalmanTracking& kalman)
        : KalmanModel(config, kalman), state_(config.particles, state_rows(filter())) {
        reset();
    }

    void reset() override {
        symbols_seen_ = 0;
        state_.clear();
        for (int g = 0; g < state_.groups(); ++g) {
            for (int i = 0; i < taps_; ++i) {
                filter().start_tap(state_.group(g), i, model_.stationary, model_.tap_powers[i]);
            }
        }
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        if (kTaps == 0 || HWY_UNLIKELY(!is_routine(observation)))
            return score_any(observation, log_likelihoods);
        const Complex sample = observation.samples[0] * scale_;
        score_phases(state_.group(0), 1, model_.noise, &sample, vectors(log_likelihoods));
    }

    HWY_NOINLINE void score_any(const Observation& observation, float* log_likelihoods) {
        Floats* out = vectors(log_likelihoods);
        const int groups = state_.groups();
        if (observation.erased) {
            std::fill_n(log_likelihoods, points_.size() * groups * kLanes, 0.0f);
        } else if (steps() == 1) {
            const Complex* samples = scaled(observation, filter().phases);
            for (int g = 0; g < groups; ++g)
                score_phases(state_.group(g), groups, noise(observation), samples, out + g);
        } else {
            const Complex* samples = scaled(observation, steps());
            for (int g = 0; g < groups; ++g) score_steps(g, observation, samples, out + g);
        }
    }

    void advance(const Observation& observation, const int32_t* parents,
                 const int32_t* points) override {
        if constexpr (kTaps > 0) {
            if (HWY_LIKELY(parents && is_routine(observation))) {
                // The whole state passes through registers once.
                constexpr int kRows = state_rows(Filter{kTaps, 1});
                const Complex sample = observation.samples[0] * scale_;
                Floats state[kRows], *stored = state_.group(0);
                const Ints indices = load(parents);
#pragma GCC unroll 64
                for (int r = 0; r < kRows; ++r) state[r] = permute(stored[r], indices);
                update(state, load(points), &sample, model_.noise);
#pragma GCC unroll 64
                for (int r = 0; r < kRows; ++r)
                    store(state[r], reinterpret_cast<float*>(stored + r));
                return;
            }
        }
        advance_any(observation, parents, points);
    }

    HWY_NOINLINE void advance_any(const Observation& observation, const int32_t* parents,
                                  const int32_t* points) {
        const Filter kalman = filter();
        const Complex* samples = scaled(observation, steps() * kalman.phases);
        state_.inherit<kTaps ? state_rows(Filter{kTaps, 1}) : 0>(parents);
        for (int g = 0; g < state_.groups(); ++g) {
            update(state_.group(g), load(points + g * kLanes), samples, noise(observation));
        }
        symbols_seen_ = std::min(symbols_seen_ + 1, kalman.taps);
    }

    void estimate_channel(const float* weights, Complex* taps) const override {
        const int size = filter().taps * filter().phases;
        const float unit = 1 / scale_;
        for (int index = 0; index < size; index += 2) {
            const int next = std::min(index + 1, size - 1);
            const Complexes first = weighted_tap(weights, index),
                            second = weighted_tap(weights, next);
            const auto sums = sums_of(first.re, first.im, second.re, second.im);
            taps[next] = Complex(sums[2], sums[3]) * unit;
            taps[index] = Complex(sums[0], sums[1]) * unit;
        }
    }

private:
    using Filter = KalmanFilter<T, kOrder>;

    /// The filter's rows, then the symbols inside the channel.
    static constexpr int state_rows(Filter kalman) {
        return kalman.rows() + (kalman.taps - 1) * kParts<T>;
    }

    HWY_INLINE Filter filter() const { return kTaps ? Filter{kTaps, 1} : Filter{taps_, phases_}; }
    HWY_INLINE int steps() const { return kTaps ? 1 : steps_; }

    HWY_INLINE T past_symbol(const Floats* state, int age) const {
        return get<T>(state + filter().rows(), age - 1);
    }

    /// One group, and nothing unusual about its noise.
    HWY_INLINE bool is_routine(const Observation& observation) const {
        return state_.groups() == 1 && symbols_seen_ == kTaps && !observation.erased;
    }

    HWY_INLINE void update(Floats* state, Ints points, const Complex* samples,
                           Floats variance) const {
        const Filter kalman = filter();
        T x[kTaps ? kTaps : kMaxTaps];
        if constexpr (kTaps > 0) {
            x[0] = hn::IfThenElse(for_floats(points == splat(0)), points_.point<T>(0),
                                  points_.point<T>(1));
        } else {
            x[0] = points_.points<T>(points);
        }
        for (int i = 1; i < kalman.taps; ++i) x[i] = past_symbol(state, i);
        for (int s = 0; s < steps(); ++s) {
            kalman.update(state, x, samples + s, variance, model_.feedback, model_.drive,
                          model_.impulses);
        }
        for (int i = 1; i < kalman.taps; ++i) put(state + kalman.rows(), i - 1, x[i - 1]);
    }

    /// The weighted mean of one tap at the latest symbol, still spread over the lanes.
    HWY_INLINE Complexes weighted_tap(const float* weights, int index) const {
        const Filter kalman = filter();
        const int i = kalman.phases == 2 ? index / 2 : index / kalman.phases,
                  p = index - i * kalman.phases;
        Complexes sum = {zeros(), zeros()};
        for (int g = 0; g < state_.groups(); ++g) {
            // The state is the prediction for the next step: take that step back.
            Complexes tap = kalman.mean(state_.group(g), p, i);
            if constexpr (kOrder > 1) {
                tap = tap - kalman.mean(state_.group(g), p, i, 1);
            } else {
                const Floats pole = model_.feedback[0] + splat(1.0f);
                tap = tap * hn::IfThenElseZero(pole != zeros(), splat(1.0f) / pole);
            }
            sum = add_product(sum, tap, load(weights + g * kLanes));
        }
        return sum;
    }

    /// sum_ij x_i P_ij conj(x_j) for differences a and b, as a polynomial in the new symbol x_0.
    struct Spread {
        T own, times_new, times_new_conjugate, past;

        HWY_INLINE T at(T symbol) const {
            return add_product(add_product(add_product(past, own, norm(symbol)), times_new, symbol),
                               times_new_conjugate, conj(symbol));
        }
    };

    HWY_INLINE Spread spread(const Floats* state, int a, int b) const {
        const Filter kalman = filter();
        const T zero = promote<T>(zeros());
        Spread sums{kalman.within(state, 0, a, b), zero, zero, zero};
        for (int j = 1; j < kalman.taps; ++j) {
            const T x = past_symbol(state, j);
            sums.times_new =
                add_product(sums.times_new, kalman.between(state, 0, j, a, b), conj(x));
            sums.times_new_conjugate =
                add_product(sums.times_new_conjugate, conj(kalman.between(state, 0, j, b, a)), x);
            T above = zero, below = zero;
            for (int i = 1; i < j; ++i) {
                above =
                    add_product(above, kalman.between(state, i, j, a, b), past_symbol(state, i));
                below =
                    add_product(below, kalman.between(state, i, j, b, a), past_symbol(state, i));
            }
            sums.past = add_product(sums.past, kalman.within(state, j, a, b), norm(x));
            sums.past = add_product(add_product(sums.past, above, conj(x)), conj(below), x);
        }
        return sums;
    }

    /// What the earlier symbols add to difference a of the signal.
    HWY_INLINE Complexes echo(const Floats* state, int phase, int a) const {
        Complexes sum = {zeros(), zeros()};
        for (int i = 1; i < filter().taps; ++i) {
            sum = add_product(sum, filter().mean(state, phase, i, a), past_symbol(state, i));
        }
        return sum;
    }

    HWY_INLINE Floats log_density(Floats squared_errors, Floats variance, int count) const {
        const Floats cost = model_.impulses.cost(squared_errors, variance, count);
        return (cost + splat(count * log_constant_)) * splat(-likelihood_scale_);
    }

    HWY_INLINE void score_phases(const Floats* state, int groups, Floats floor,
                                 const Complex* samples, Floats* HWY_RESTRICT out) const {
        const Filter kalman = filter();
        const Spread signal = spread(state, 0, 0);
        Complexes rest[kTaps ? 1 : kMaxSamplesPerSymbol];
        for (int p = 0; p < kalman.phases; ++p) rest[p] = splat(samples[p]) - echo(state, p, 0);

        for (int c = 0, count = kTaps ? 2 : points_.size(); c < count; ++c) {
            const T symbol = points_.point<T>(c);
            Floats squares = zeros();
            for (int p = 0; p < kalman.phases; ++p) {
                squares = squares + norm(sub_product(rest[p], kalman.mean(state, p, 0), symbol));
            }
            const Floats variance = hn::Max(real(signal.at(symbol)), zeros()) + floor;
            out[c * groups] = log_density(squares, variance, kalman.phases);
        }
    }

    /// While the symbols stand still, the signal fades as one tap does. So a one-tap filter scores
    /// each candidate, and only the chosen ones pay for the full update.
    void score_steps(int g, const Observation& observation, const Complex* samples,
                     Floats* HWY_RESTRICT out) const {
        constexpr Filter kSignal{1, 1};
        const Floats* state = state_.group(g);
        const Floats floor = noise(observation);
        const T one = promote<T>(splat(1.0f));
        Spread spreads[kOrder][kOrder];
        Complexes echoes[kOrder];
        for (int a = 0; a < kOrder; ++a) {
            echoes[a] = echo(state, 0, a);
            for (int b = 0; b < kOrder; ++b) spreads[a][b] = spread(state, a, b);
        }
        Floats past_drive = zeros();
        for (int i = 1; i < taps_; ++i) {
            past_drive = add_product(past_drive, model_.drive[i], norm(past_symbol(state, i)));
        }

        for (int c = 0; c < points_.size(); ++c) {
            const T symbol = points_.point<T>(c);
            const Floats drive = add_product(past_drive, model_.drive[0], norm(symbol));
            Floats signal[kSignal.rows()];
            typename Filter::Block block;
            for (int a = 0; a < kOrder; ++a) {
                put(signal, a, add_product(echoes[a], filter().mean(state, 0, 0, a), symbol));
                for (int b = 0; b < kOrder; ++b) block[a][b] = spreads[a][b].at(symbol);
            }
            kSignal.put_within(signal, 0, block);
            Floats sum = zeros();
            for (int s = 0; s < steps_; ++s) {
                const Floats uncertainty = hn::Max(real(kSignal.within(signal, 0, 0, 0)), zeros());
                const Floats squares = norm(splat(samples[s]) - kSignal.mean(signal, 0, 0));
                sum = sum + log_density(squares, uncertainty + floor, 1);
                kSignal.update(signal, &one, samples + s, floor, model_.feedback, &drive,
                               model_.impulses);
            }
            out[c * state_.groups()] = sum;
        }
    }

    ParticleRows state_;
};

template <class T>
Tracker* new_for_symbols(const FilterConfig& config, const KalmanTracking& kalman) {
    const size_t order = kalman.model.ar.size(), taps = kalman.model.tap_powers.size();
    if (order == 1) return new KalmanTracker<T, 1, 0>(config, kalman);
    if (order == 3) return new KalmanTracker<T, 3, 0>(config, kalman);
    if constexpr (kLanes > 1 && kParts<T> == 1) {
        if (config.samples_per_symbol == 1 && config.alphabet.size() == 2) {
            if (taps == 2) return new KalmanTracker<T, 2, 2>(config, kalman);
            if (taps == 3) return new KalmanTracker<T, 2, 3>(config, kalman);
        }
    }
    return new KalmanTracker<T, 2, 0>(config, kalman);
}

}  // namespace

Tracker* new_kalman_tracker(const FilterConfig& config, const KalmanTracking& kalman) {
    kalman.model.validate();
    return config.alphabet.real() ? new_for_symbols<Floats>(config, kalman)
                                  : new_for_symbols<Complexes>(config, kalman);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_kalman_tracker, make_tracker,
             (const FilterConfig& config, const KalmanTracking& kalman), (config, kalman))
