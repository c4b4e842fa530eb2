// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "dsp/taps.h"
#include "engine/trackers/window_tracker.h"
#include "model/prior-inl.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Delayed sampling. To another tracker's score for a point, it adds the log-likelihood of the next
/// `delay` symbols' samples, summed over all that those symbols could be.
///
/// The last step's look ahead already weighed all but the newest of those samples, so exact weights
/// divide it out again.
class LookaheadTracker final : public WindowTracker {
public:
    /// `estimator` is `present` if that learns the taps, or else null.
    LookaheadTracker(const FilterConfig& config, const Lookahead& delayed,
                     std::unique_ptr<Tracker> present, const EstimatingTracker* estimator)
        : WindowTracker(delayed.delay, {delayed.delay + 1, config.samples_per_symbol,
                                        estimator ? 0 : present->channel_size()}),
          present_(std::move(present)),
          estimator_(estimator),
          points_(config.alphabet),
          phases_(config.samples_per_symbol),
          taps_(present_->channel_size() / phases_),
          exact_weights_(delayed.exact_weights),
          future_row_(2 * (taps_ - 1)),
          counted_row_(future_row_ + points_.size()),
          state_(config.particles, counted_row_ + 1),
          known_taps_(1, estimator ? 0 : 2 * taps_ * phases_ * (delay_ + 1)),
          rests_(1, 2 * phases_ * (delay_ + 1) * (delay_ + 2)),
          sequences_(1, 1 << (config.alphabet.bits_per_symbol() * delay_)),
          levels_(delay_ + 1) {
        if (const auto* known = std::get_if<KnownTaps>(&delayed.tracking)) {
            given_noise_ = known->noise_variance;
            set_taps(known->taps);
        }
    }

    int channel_size() const override { return present_->channel_size(); }
    void set_point(int index, Complex symbol) override { present_->set_point(index, symbol); }
    bool learns_channel() const override { return present_->learns_channel(); }
    float largest_sample_power() const override { return present_->largest_sample_power(); }

    void reset() override {
        present_->reset();
        state_.clear();
    }

    void set_taps(const std::vector<Complex>& taps) override {
        present_->set_taps(taps);
        latest_taps_ = taps;
        const double power = energy_of(taps.data(), taps.size()) / phases_;
        noise_ = static_cast<float>(std::max({given_noise_, kNoiseFloor * power, 1e-36}));
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        present_->score(observation, log_likelihoods);
        if (delay_ == 0) return;
        const LevelSums sums = prepare_levels();
        const Level& now = levels_[0];
        for (int g = 0, groups = state_.groups(); g < groups; ++g) {
            Floats* state = state_.group(g);
            Floats variance = splat(noise_);
            if (estimator_) {
                estimator_->prediction_variance(g, reinterpret_cast<float*>(&variance));
                for (Level& level : levels_) level.taps = vectors(estimator_->estimates(g));
            }
            const Floats precision = splat(1.0f) / variance;
            const Floats constant =
                hn::NegMulAdd(fast_log(variance * splat(static_cast<float>(M_PI))),
                              splat(static_cast<float>(sums.samples)), splat(sums.log_prior));
            remove_past_symbols(state);
            for (int c = now.first_point; c < now.end_point; ++c) {
                remove_symbol(0, c);
                const Floats future = future_likelihood(precision) + constant;
                state[future_row_ + c] = future;
                Floats& out = vectors(log_likelihoods)[c * groups + g];
                out = out + (future - state[counted_row_]);
            }
        }
    }

    void advance(const Observation& observation, const int32_t* parents,
                 const int32_t* points) override {
        present_->advance(observation, parents, points);
        state_.inherit(parents);
        for (int g = 0; g < state_.groups(); ++g) {
            Floats* state = state_.group(g);
            const Ints sent = load(points + g * kLanes);
            push_symbol(state, taps_ - 1, symbols_under(window_.prior(delay_), points_, sent));
            if (!exact_weights_) continue;
            state[counted_row_] = of_points(reinterpret_cast<const float*>(state + future_row_),
                                            kLanes, points_.size(), sent);
        }
    }

    void estimate_channel(const float* weights, Complex* taps) const override {
        present_->estimate_channel(weights, taps);
    }

private:
    /// One symbol of the window; level 0 is the one being drawn.
    struct Level {
        const Complex* samples;
        /// Laid out as EstimatingTracker::estimates().
        const Floats* taps;
        int first_point, end_point;
        bool erased;
        const Prior* prior;
    };

    /// What the levels after the first have in all.
    struct LevelSums {
        int samples = 0;
        float log_prior = 0;
    };

    LevelSums prepare_levels() {
        LevelSums sums;
        for (int j = 0; j <= delay_; ++j) {
            const Observation seen = window_.at(delay_ - j);
            const Prior& prior = window_.prior(delay_ - j);
            const int known = prior.known;
            Floats* taps = known_taps_.group(0) + (estimator_ ? 0 : 2 * taps_ * phases_ * j);
            for (int i = 0; seen.taps && i < taps_; ++i) {
                for (int p = 0; p < phases_; ++p) {
                    put(taps, p * taps_ + i, splat(seen.taps[i * phases_ + p]));
                }
            }
            levels_[j] = {seen.samples,
                          taps,
                          known == kUnknown ? 0 : known,
                          known == kUnknown ? points_.size() : known + 1,
                          seen.erased,
                          &prior};
            if (j > 0 && !seen.erased) sums.samples += phases_;
            if (j > 0 && known == kUnknown) sums.log_prior -= log_size_;
        }
        return sums;
    }

    /// The samples of level j, less the echoes of the past and of the first `removed` levels.
    HWY_INLINE Floats* rest(int removed, int j) {
        return rests_.group(0) + 2 * phases_ * (removed * (delay_ + 1) + j);
    }

    HWY_INLINE Complexes tap(int j, int phase, int i) const {
        return get<Complexes>(levels_[j].taps, phase * taps_ + i);
    }

    HWY_INLINE Complexes symbol_at(int level, int point) const {
        return symbol_under(*levels_[level].prior, points_, point);
    }

    HWY_INLINE void remove_past_symbols(const Floats* history) {
        for (int j = 1; j <= delay_; ++j) {
            for (int p = 0; p < phases_; ++p) {
                Complexes left = splat(levels_[j].samples[p]);
                for (int i = j + 1; i < taps_; ++i) {
                    left = sub_product(left, tap(j, p, i), get<Complexes>(history, i - j - 1));
                }
                put(rest(0, j), p, left);
            }
        }
    }

    HWY_INLINE void remove_symbol(int level, int point) {
        const Complexes symbol = symbol_at(level, point);
        for (int j = level + 1; j <= delay_; ++j) {
            for (int p = 0; p < phases_; ++p) {
                Complexes left = get<Complexes>(rest(level, j), p);
                if (j - level < taps_) left = sub_product(left, tap(j, p, j - level), symbol);
                put(rest(level + 1, j), p, left);
            }
        }
    }

    /// Writes the squared errors of every sequence from `level` on, plus `squares`, from `out` on.
    /// Returns the end of what it wrote.
    Floats* list_sequences(int level, Floats squares, Floats* out) {
        const Level& here = levels_[level];
        for (int c = here.first_point; c < here.end_point; ++c) {
            Floats sum = squares;
            for (int p = 0; p < phases_ && !here.erased; ++p) {
                sum = sum + norm(sub_product(get<Complexes>(rest(level, level), p),
                                             tap(level, p, 0), symbol_at(level, c)));
            }
            if (level == delay_) {
                *out++ = sum;
            } else {
                remove_symbol(level, c);
                out = list_sequences(level + 1, sum, out);
            }
        }
        return out;
    }

    /// log sum exp(-precision |errors|^2) over every sequence after the symbol being drawn.
    HWY_INLINE Floats future_likelihood(Floats precision) {
        Floats* const first = sequences_.group(0);
        const Floats* const end = list_sequences(1, zeros(), first);
        Floats least = *first, sum = zeros();
        for (const Floats* each = first + 1; each < end; ++each) least = hn::Min(least, *each);
        for (const Floats* each = first; each < end; ++each) {
            sum = sum + weight_of((least - *each) * precision);
        }
        return sub_product(log_weight_of(sum), least, precision);
    }

    const std::unique_ptr<Tracker> present_;
    const EstimatingTracker* const estimator_;
    const PointTable points_;
    const int phases_, taps_;
    const bool exact_weights_;
    const float log_size_ = std::log(static_cast<float>(points_.size()));
    /// A particle holds its last symbols, each point's look ahead, and the one in its weight.
    const int future_row_, counted_row_;
    ParticleRows state_, known_taps_, rests_, sequences_;
    std::vector<Level> levels_;

    double given_noise_ = 0;
    float noise_ = 1;
};

}  // namespace

WindowTracker* new_lookahead_tracker(const FilterConfig& config, const Lookahead& delayed) {
    const int points = config.alphabet.size();
    int longest = 0;
    for (int count = points * points; count <= kMaxLookaheadSequences; count *= points) ++longest;
    require_range("with this alphabet, delay", delayed.delay, 0, longest);
    if (const auto* known = std::get_if<KnownTaps>(&delayed.tracking)) {
        return new LookaheadTracker(config, delayed, make_tracker(config, *known), nullptr);
    }
    auto estimator = make_tracker(config, std::get<RlsTracking>(delayed.tracking));
    const EstimatingTracker* view = estimator.get();
    return new LookaheadTracker(config, delayed, std::move(estimator), view);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_lookahead_tracker, make_tracker,
             (const FilterConfig& config, const Lookahead& delayed), (config, delayed))
