// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>
#include <type_traits>
#include <utility>

#include "base/require.h"
#include "engine/trackers/least_squares-inl.h"
#include "engine/trackers/window_tracker.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

// A sample this far above the running power is an impulse, and is erased.
constexpr float kImpulseRatio = 30;
// The filters start again when the running power has moved this far from what they started at.
constexpr float kLevelRange = 30;
constexpr int kLevelMemory = 128;
// RLS stops forgetting when the mean of P's diagonal is this large.
constexpr float kLargestDiagonal = 10;
// P's first diagonal. Blind, the filters must move slowly, or they would fit their own first
// guesses and never leave them.
constexpr float kTrainedStart = 2, kBlindStart = 0.02f;
// The running powers of a filter's error and output: their rate, and the error's first value.
constexpr float kPowerRate = 0.02f, kFirstError = 0.5f;
// Symbols that carry data give the forward output a power near 1 or above. Far below that, the
// feedback filter is feeding on its own decisions.
constexpr float kSmallestOutput = 0.25f;

/// Keeps pace with the adaptation, which alone undoes the noise that it adds to the filter.
float decorrelation_rate(const AdaptiveDfe& dfe) {
    const double rate =
        dfe.adaptation == Adaptation::rls ? 2 * (1 - dfe.forgetting) : dfe.step / 10;
    return dfe.decorrelate ? static_cast<float>(std::min(rate, 0.02)) : 0;
}

/// Estimates a symbol as z = sum_j w_j u_j, where u holds the samples around it and then the
/// particle's earlier symbols, and scores each point by its distance from z.
///
/// In the max-weight form, `kShared`, there is one vector of filters, all of its lanes alike.
template <bool kShared>
class AdaptiveDfeTracker final : public WindowTracker {
public:
    AdaptiveDfeTracker(const FilterConfig& config, const AdaptiveDfe& dfe)
        : WindowTracker(dfe.delay,
                        {dfe.forward_taps + (kShared ? *dfe.update_period + dfe.update_lag : 0),
                         config.samples_per_symbol, 0}),
          dfe_(dfe),
          points_(config.alphabet),
          particles_(config.particles),
          phases_(config.samples_per_symbol),
          forward_(dfe.forward_taps * phases_),
          feedback_(dfe.taps - 1),
          size_(forward_ + feedback_),
          period_(dfe.update_period.value_or(0)),
          depth_(feedback_ + 1 + (kShared ? period_ + dfe.update_lag : 0)),
          decorrelation_(decorrelation_rate(dfe)),
          inverse_{dfe.adaptation == Adaptation::rls ? size_ : 0},
          filters_(kShared ? 1 : particles_, kWeightRow + 2 * size_ + inverse_.rows()),
          history_(particles_, 2 * depth_) {}

    int channel_size() const override { return dfe_.taps; }
    void set_point(int index, Complex symbol) override { points_.set(index, symbol); }
    float largest_sample_power() const override { return 1e30f; }

    void reset() override {
        history_.clear();
        input_scale_ = 0;
        waiting_ = 0;
    }

    void clear_window() override {
        window_.clear();
        level_ = 0;
        level_count_ = 0;
    }

    void admit(const Observation& observation, const Prior& prior) override {
        float power = 0;
        for (int p = 0; p < phases_; ++p) power += std::norm(observation.samples[p]) / phases_;
        const bool silent = !(power > 1e-30f);
        const bool impulse = level_count_ == kLevelMemory && power > kImpulseRatio * level_;
        if (!silent) {
            level_count_ = std::min(level_count_ + 1, kLevelMemory);
            level_ += ((impulse ? kImpulseRatio * level_ : power) - level_) / level_count_;
        }
        window_.push({observation.samples, nullptr, observation.erased || impulse}, prior);
    }

    void score(const Observation&, float* log_likelihoods) override {
        follow_level();
        const int groups = history_.groups(), count = points_.size();
        Complexes u[kMaxDfeCoefficients];
        load_samples(0, u);
        Forward forward = filter_samples(filters_.group(0), u);
        for (int g = 0; g < groups; ++g) {
            const Floats* filter = filters_.group(kShared ? 0 : g);
            if (g > 0 && !kShared) forward = filter_samples(filter, u);
            Complexes estimate = forward.output;
            for (int i = 0; i < feedback_; ++i) {
                estimate = add_product(estimate, weight(filter, forward_ + i), past_symbol(g, i));
            }
            for (int c = 0; c < count; ++c) {
                vectors(log_likelihoods)[c * groups + g] =
                    sub_product(forward.log_constant, norm(estimate - points_.point<Complexes>(c)),
                                forward.precision);
            }
        }
    }

    void see_weights(const float* weights) override {
        if (!kShared) return;
        // Known symbols gain nothing by waiting.
        const int lag = window_.known(delay_ + 1) == kUnknown ? dfe_.update_lag : 0;
        if (waiting_ < period_ + lag) return;
        const int oldest = std::exchange(waiting_, lag) - 1;
        if (window_.has_erasures()) return;
        const int heaviest = heaviest_of(weights);
        const auto symbol = [&](int age) {
            const Complexes all = past_symbol(heaviest / kLanes, age);
            return Complexes{permute(all.re, splat(heaviest)), permute(all.im, splat(heaviest))};
        };
        Complexes u[kMaxDfeCoefficients];
        for (int age = oldest; age >= lag; --age) {
            load_samples(age + 1, u);
            for (int i = 0; i < feedback_; ++i) u[forward_ + i] = symbol(age + 1 + i);
            adapt(filters_.group(0), u, symbol(age), window_.known(delay_ + 1 + age));
        }
    }

    void advance(const Observation&, const int32_t* parents, const int32_t* points) override {
        history_.inherit(parents);
        newest_ = newest_ + 1 == depth_ ? 0 : newest_ + 1;
        for (int g = 0; g < history_.groups(); ++g) {
            put(history_.group(g), newest_, points_.points<Complexes>(load(points + g * kLanes)));
        }
        if (kShared) {
            ++waiting_;
            return;
        }
        filters_.inherit(parents);
        if (window_.has_erasures()) return;
        Complexes u[kMaxDfeCoefficients];
        load_samples(0, u);
        for (int g = 0; g < filters_.groups(); ++g) {
            for (int i = 0; i < feedback_; ++i) u[forward_ + i] = past_symbol(g, i + 1);
            adapt(filters_.group(g), u, past_symbol(g, 0), window_.known(delay_));
        }
    }

    void estimate_channel(const float* weights, Complex* taps) const override {
        taps[0] = 1;
        for (int i = 0; i < feedback_; ++i) {
            Complexes sum = {zeros(), zeros()};
            for (int g = 0; g < history_.groups(); ++g) {
                sum = sub_product(sum, weight(filters_.group(kShared ? 0 : g), forward_ + i),
                                  load(weights + g * kLanes));
            }
            taps[i + 1] = sum_of(sum);
        }
    }

private:
    /// A filter's rows: running powers of its error and its forward output, w, and RLS's matrix.
    static constexpr int kErrorRow = 0, kOutputRow = 1, kWeightRow = 2;

    /// The forward filter's output, and the Gaussian that its errors are taken to follow.
    struct Forward {
        Complexes output;
        Floats precision, log_constant;
    };

    HWY_INLINE static Complexes weight(const Floats* filter, int j) {
        return get<Complexes>(filter + kWeightRow, j);
    }

    HWY_INLINE Floats* matrix(Floats* filter) const { return filter + kWeightRow + 2 * size_; }

    HWY_INLINE Complexes past_symbol(int g, int age) const {
        return get<Complexes>(history_.group(g), newest_ - age + (age > newest_ ? depth_ : 0));
    }

    /// The forward filter's input `age` symbols ago, oldest first, at a power near 1.
    HWY_INLINE void load_samples(int age, Complexes* u) const {
        const Complex* samples = window_.at(dfe_.forward_taps - 1 + age).samples;
        for (int j = 0; j < forward_; ++j) u[j] = splat(samples[j] * input_scale_);
    }

    int heaviest_of(const float* weights) const {
        Floats best = zeros();
        for (int n = 0; n < particles_; n += kLanes) best = hn::Max(best, load(weights + n));
        const Floats peak = splat(max_of(best));
        for (int n = 0; n < particles_; n += kLanes) {
            const intptr_t lane = hn::FindFirstTrue(df, load(weights + n) == peak);
            if (lane >= 0) return n + static_cast<int>(lane);
        }
        return 0;
    }

    void follow_level() {
        const float seen = level_ * input_scale_ * input_scale_;
        if (seen > 1 / kLevelRange && seen < kLevelRange) return;
        input_scale_ = level_ > 0 ? 1 / std::sqrt(level_) : 0;
        for (int g = 0; g < filters_.groups(); ++g)
            start(filters_.group(g), hn::FirstN(df, kLanes));
    }

    /// In the lanes of `chosen`, the filters pass the symbol's middle sample and nothing else.
    void start(Floats* filter, FloatMask chosen) const {
        const int middle = (dfe_.forward_taps - 1 - delay_) * phases_ + phases_ / 2;
        const auto set = [&](int row, float value) {
            filter[row] = hn::IfThenElse(chosen, splat(value), filter[row]);
        };
        set(kErrorRow, kFirstError);
        set(kOutputRow, 1);
        for (int r = 0; r < 2 * size_; ++r) set(kWeightRow + r, r == 2 * middle);
        start_matrix(filter, chosen);
    }

    void start_matrix(Floats* filter, FloatMask chosen) const {
        float diagonal[kMaxDfeCoefficients];
        std::fill_n(diagonal, size_,
                    window_.known(delay_) == kUnknown ? kBlindStart : kTrainedStart);
        inverse_.start(matrix(filter), diagonal, chosen);
    }

    HWY_INLINE Forward filter_samples(const Floats* filter, const Complexes* u) const {
        Complexes output = {zeros(), zeros()};
        Floats variance = hn::Max(filter[kErrorRow], splat(1e-4f));
        for (int j = 0; j < forward_; ++j) {
            output = add_product(output, weight(filter, j), u[j]);
        }
        for (int j = 0; window_.has_erasures() && j < forward_; ++j) {
            if (window_.at(dfe_.forward_taps - 1 - j / phases_).erased) {
                variance = variance + norm(weight(filter, j));
            }
        }
        const Floats precision = splat(1.0f) / variance;
        // The error counts relative to the output's power. Otherwise the heaviest particle would be
        // one that shuts the samples out and predicts itself.
        const Floats power = dfe_.reward_output ? filter[kOutputRow] : splat(1.0f);
        return {output, precision, fast_log(power * precision * splat(static_cast<float>(M_1_PI)))};
    }

    void adapt(Floats* filter, const Complexes* u, Complexes symbol, int known) const {
        Complexes output = {zeros(), zeros()};
        for (int j = 0; j < forward_; ++j) output = add_product(output, weight(filter, j), u[j]);
        Complexes error = symbol - output;
        for (int j = forward_; j < size_; ++j) error = sub_product(error, weight(filter, j), u[j]);

        Complexes gains[kMaxDfeCoefficients];
        if (inverse_.size) {
            const FloatMask failed =
                inverse_.update(matrix(filter), u, static_cast<float>(1 / dfe_.forgetting),
                                kLargestDiagonal * size_, gains);
            if (!hn::AllFalse(df, failed)) start_matrix(filter, failed);
        } else {
            Floats power = splat(1.0f);
            for (int j = 0; j < size_; ++j) power = power + norm(u[j]);
            const Floats step = splat(static_cast<float>(dfe_.step)) / power;
            for (int j = 0; j < size_; ++j) gains[j] = conj(u[j]) * step;
        }
        for (int j = 0; j < size_; ++j) {
            put(filter + kWeightRow, j, add_product(weight(filter, j), error, gains[j]));
        }

        if (known == kUnknown) {
            // Data are white, and a false lock's decisions are not. The push dies with the error.
            const Complexes push =
                symbol * (hn::Min(filter[kErrorRow], splat(1.0f)) * splat(decorrelation_));
            for (int j = forward_; j < size_; ++j) {
                put(filter + kWeightRow, j, sub_product(weight(filter, j), push, conj(u[j])));
            }
        }

        const auto average = [&](int row, Floats value) {
            filter[row] = add_product(filter[row], value - filter[row], splat(kPowerRate));
        };
        average(kErrorRow, norm(error));
        average(kOutputRow, norm(output));
        // Written so that NaN fails too.
        const FloatMask alive =
            hn::And(filter[kOutputRow] > splat(dfe_.restart ? kSmallestOutput : -1.0f),
                    filter[kErrorRow] < splat(1e4f));
        if (!hn::AllTrue(df, alive)) start(filter, hn::Not(alive));
    }

    const AdaptiveDfe dfe_;
    PointTable points_;
    const int particles_, phases_;
    /// Counts of coefficients.
    const int forward_, feedback_, size_;
    /// Counts of symbols. The period is 0 if each particle has its own filters.
    const int period_, depth_;
    const float decorrelation_;
    const std::conditional_t<kShared, SharedInverseCorrelation<kMaxDfeCoefficients>,
                             InverseCorrelation<Complexes, kMaxDfeCoefficients>>
        inverse_;
    ParticleRows filters_, history_;
    float level_ = 0, input_scale_ = 0;
    int level_count_ = 0, newest_ = 0;
    /// Symbols that the shared filters have yet to learn from.
    int waiting_ = 0;
};

}  // namespace

WindowTracker* new_adaptive_dfe_tracker(const FilterConfig& config, const AdaptiveDfe& dfe) {
    require_range("taps", dfe.taps, 1, kMaxTaps);
    require_range("forward_taps", dfe.forward_taps, 1, kMaxDfeCoefficients);
    require_range("forward_taps * sps + taps - 1",
                  dfe.forward_taps * config.samples_per_symbol + dfe.taps - 1, 1,
                  kMaxDfeCoefficients);
    require_range("delay", dfe.delay, 0, dfe.forward_taps - 1);
    require_range("update_period", dfe.update_period.value_or(1), 1, kMaxUpdatePeriod);
    require_range("update_lag", dfe.update_lag, 0, kMaxUpdatePeriod);
    require(dfe.forgetting >= 0.9 && dfe.forgetting <= 1, "forgetting must be from 0.9 to 1");
    require(dfe.step > 0 && dfe.step <= 1, "step must be above 0 and at most 1");
    if (dfe.update_period) return new AdaptiveDfeTracker<true>(config, dfe);
    return new AdaptiveDfeTracker<false>(config, dfe);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_adaptive_dfe_tracker, make_tracker,
             (const FilterConfig& config, const AdaptiveDfe& dfe), (config, dfe))
