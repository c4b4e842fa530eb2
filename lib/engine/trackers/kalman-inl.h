// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/channel_model.h>

#include <cmath>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Minus the log of the complex Gaussian density of `count` errors, less count log(pi).
HWY_INLINE Floats gaussian_cost(Floats squares, Floats variance, int count) {
    return hn::MulAdd(fast_log(variance), splat(static_cast<float>(count)), squares / variance);
}

/// Heavy-tailed noise: now and then an impulse adds to the variance. The likelier of the two
/// explanations is taken for the truth, so that each particle keeps a single Gaussian belief.
class Impulses {
public:
    Impulses() = default;
    /// `noise` is the model's, in the units of the samples.
    Impulses(const ChannelModel& model, double noise)
        : variance_(static_cast<float>(model.impulse_ratio * noise)),
          hit_cost_(static_cast<float>(-std::log(std::max(model.impulse_probability, 1e-30)))),
          miss_cost_(static_cast<float>(-std::log1p(-model.impulse_probability))),
          present_(model.impulse_probability > 0) {}

    /// gaussian_cost() under the likelier explanation.
    HWY_INLINE Floats cost(Floats squares, Floats variance, int count) const {
        const Floats missed = gaussian_cost(squares, variance, count);
        if (HWY_LIKELY(!present_)) return missed;
        return hn::Min(missed + splat(miss_cost_), cost_if_hit(squares, variance, count));
    }

    /// `variance` under the likelier explanation.
    HWY_INLINE Floats widened(Floats squares, Floats variance, int count) const {
        if (HWY_LIKELY(!present_)) return variance;
        const Floats missed = gaussian_cost(squares, variance, count) + splat(miss_cost_);
        const FloatMask hit = cost_if_hit(squares, variance, count) < missed;
        return variance + hn::IfThenElseZero(hit, splat(variance_));
    }

private:
    HWY_INLINE Floats cost_if_hit(Floats squares, Floats variance, int count) const {
        return gaussian_cost(squares, variance + splat(variance_), count) + splat(hit_cost_);
    }

    float variance_ = 0, hit_cost_ = 0, miss_cost_ = 0;
    bool present_ = false;
};

/// How far a symbol's samples were from their prediction, and the variance expected of each.
struct Innovation {
    Complexes errors[kMaxSamplesPerSymbol];
    Floats squares, variance;
};

/// The Kalman filter for taps that fade as FadingDynamics says, observed through
/// y = sum_i x_i h_i + noise. Each phase has its own taps, but the same x and prior, and so the
/// same covariance P. T is the type of x and of P: Floats or Complexes.
///
/// It works on rows that it does not own: the means, then the upper triangle of P as a
/// kOrder by kOrder block for each pair of taps.
template <class T, int kOrder>
struct KalmanFilter {
    using Block = T[kOrder][kOrder];

    int taps, phases;

    constexpr int rows() const { return block_row(0, taps); }
    constexpr int mean_row(int phase, int tap) const { return 2 * kOrder * (phase * taps + tap); }
    /// For i <= j. The blocks on the diagonal keep only their own upper triangle.
    constexpr int block_row(int i, int j) const {
        return mean_row(phases, 0) + (j * (j - 1) / 2 + i) * kBlockRows + j * kDiagonalRows;
    }

    HWY_INLINE Complexes mean(const Floats* state, int phase, int tap, int a = 0) const {
        return get<Complexes>(state + mean_row(phase, tap), a);
    }

    /// The covariance of tap i's difference a with tap j's difference b, for i < j.
    HWY_INLINE T between(const Floats* state, int i, int j, int a, int b) const {
        return get<T>(state + block_row(i, j), a * kOrder + b);
    }

    /// The same within tap i.
    HWY_INLINE T within(const Floats* state, int i, int a, int b) const {
        const Floats* rows = state + block_row(i, i);
        if (a == b) return promote<T>(rows[a]);
        const T upper = get<T>(rows + kOrder, a + b - 1);
        return a < b ? upper : conj(upper);
    }

    HWY_INLINE void put_within(Floats* state, int i, const Block& block) const {
        Floats* rows = state + block_row(i, i);
        for (int a = 0; a < kOrder; ++a) {
            rows[a] = real(block[a][a]);
            for (int b = a + 1; b < kOrder; ++b) put(rows + kOrder, a + b - 1, block[a][b]);
        }
    }

    /// Gives tap i its stationary covariance, of order by order entries kMaxArOrder apart. The rest
    /// of a fresh state is zeros.
    HWY_INLINE void start_tap(Floats* state, int i, const Floats* stationary, Floats power) const {
        Block block;
        for (int a = 0; a < kOrder; ++a) {
            for (int b = 0; b < kOrder; ++b) {
                block[a][b] = promote<T>(stationary[a * kMaxArOrder + b] * power);
            }
        }
        put_within(state, i, block);
    }

    /// Observes samples[phase], then moves on one step. `feedback` and `drive`, which has one
    /// entry for each tap, are as in FadingDynamics.
    HWY_INLINE Innovation update(Floats* HWY_RESTRICT state, const T* HWY_RESTRICT x,
                                 const Complex* samples, Floats noise,
                                 const Floats* HWY_RESTRICT feedback,
                                 const Floats* HWY_RESTRICT drive,
                                 const Impulses& impulses = {}) const {
        // u = P conj(x): how each state varies with the observation.
        T u[kMaxTaps][kOrder];
        for (int j = 0; j < taps; ++j) {
            T own[kOrder];
            for (int a = 0; a < kOrder; ++a) own[a] = within(state, j, a, 0) * conj(x[j]);
            for (int i = 0; i < j; ++i) {
                for (int a = 0; a < kOrder; ++a) {
                    u[i][a] = add_product(u[i][a], between(state, i, j, a, 0), conj(x[j]));
                    own[a] = add_product(own[a], conj(between(state, i, j, 0, a)), conj(x[i]));
                }
            }
            for (int a = 0; a < kOrder; ++a) u[j][a] = own[a];
        }
        Floats variance = noise;
        for (int i = 0; i < taps; ++i) variance = variance + real_product(x[i], u[i][0]);
        Innovation innovation;
        // Rounding must not make the observation seem more certain than its noise.
        innovation.variance = hn::Max(variance, noise);
        innovation.squares = zeros();
        for (int p = 0; p < phases; ++p) {
            Complexes error = splat(samples[p]);
            for (int i = 0; i < taps; ++i) error = sub_product(error, mean(state, p, i), x[i]);
            innovation.errors[p] = error;
            innovation.squares = innovation.squares + norm(error);
        }
        const Floats precision =
            splat(1.0f) / impulses.widened(innovation.squares, innovation.variance, phases);

        for (int p = 0; p < phases; ++p) {
            const Complexes error = innovation.errors[p] * precision;
            for (int i = 0; i < taps; ++i) {
                Complexes next[kOrder];
                for (int a = 0; a < kOrder; ++a) {
                    next[a] = add_product(mean(state, p, i, a), error, u[i][a]);
                }
                fade(next, feedback);
                for (int a = 0; a < kOrder; ++a) put(state + mean_row(p, i), a, next[a]);
            }
        }

        for (int j = 0; j < taps; ++j) {
            T gain[kOrder];
            for (int b = 0; b < kOrder; ++b) gain[b] = conj(u[j][b]) * precision;
            Block block;
            for (int i = 0; i < j; ++i) {
                for (int a = 0; a < kOrder; ++a) {
                    for (int b = 0; b < kOrder; ++b) {
                        block[a][b] = sub_product(between(state, i, j, a, b), u[i][a], gain[b]);
                    }
                }
                fade_block(block, feedback);
                for (int a = 0; a < kOrder; ++a) {
                    for (int b = 0; b < kOrder; ++b) {
                        put(state + block_row(i, j), a * kOrder + b, block[a][b]);
                    }
                }
            }
            for (int a = 0; a < kOrder; ++a) {
                for (int b = 0; b < kOrder; ++b) {
                    block[a][b] = sub_product(within(state, j, a, b), u[j][a], gain[b]);
                }
            }
            fade_block(block, feedback);
            for (int a = 0; a < kOrder; ++a) {
                for (int b = a; b < kOrder; ++b) block[a][b] = block[a][b] + promote<T>(drive[j]);
            }
            put_within(state, j, block);
        }
        return innovation;
    }

private:
    static constexpr int kBlockRows = kOrder * kOrder * kParts<T>;
    static constexpr int kDiagonalRows = kOrder + kOrder * (kOrder - 1) / 2 * kParts<T>;

    /// One step of the dynamics, without the drive.
    template <class Value>
    HWY_INLINE static void fade(Value* x, const Floats* feedback) {
        Value highest = x[kOrder - 1];
        for (int a = 0; a < kOrder; ++a) highest = add_product(highest, x[a], feedback[a]);
        x[kOrder - 1] = highest;
        for (int a = kOrder - 2; a >= 0; --a) x[a] = x[a] + x[a + 1];
    }

    HWY_INLINE static void fade_block(Block& block, const Floats* feedback) {
        for (int a = 0; a < kOrder; ++a) fade(block[a], feedback);
        for (int b = 0; b < kOrder; ++b) {
            T column[kOrder];
            for (int a = 0; a < kOrder; ++a) column[a] = block[a][b];
            fade(column, feedback);
            for (int a = 0; a < kOrder; ++a) block[a][b] = column[a];
        }
    }
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
