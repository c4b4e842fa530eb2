// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/mimo/link_filter-inl.h"
#include "engine/searches/particle_weights-inl.h"
#include "engine/soft/path_history-inl.h"
#include "model/prior-inl.h"
#include "simd/normal_draws-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// Sequential importance sampling of whole rows: draw, weigh, decide, and resample.
class RowSampler : public RowSearch {
public:
    int look_ahead() const override { return lag_; }
    void set_model(const LinkModel& model) override { filter_->set_lanes(models_, model); }

    void start(const LinkModel& model) override {
        set_model(model);
        weights_.restart();
        history_.reset();
        forget_channel();
    }

    void step(const Row* rows, int count, Results& results) override {
        for (int k = 0; k < count; ++k) {
            for (int t = 0; t < filter_->transmitters; ++t) {
                float* own = log_priors_[k][t];
                std::fill_n(own, points_.size(), 0.0f);
                if (rows[k].priors[t].soft) rows[k].priors[t].log_weights(modulation_, own);
            }
        }
        prepare(rows, count);
        const Ints counters = weights_.counters();
        for (int g = 0; g < states_.groups(); ++g) {
            Floats* state = states_.group(g);
            Draws draws(counters + splat(g * kLanes));
            Ints sent[kMaxTransmitters];
            weights_.multiply(g * kLanes, draw(state, rows, count, draws, sent));
            for (int t = 0; t < filter_->transmitters; ++t) {
                store(sent[t], sent_.data() + t * weights_.width() + g * kLanes);
                filter_->regressors(state)[t] = symbols_under(rows->priors[t], points_, sent[t]);
            }
            filter_->advance(state, *rows, filter_->noise(models_, rows_seen_), models_);
        }
        rows_seen_ = std::min(rows_seen_ + 1, filter_->delays);

        const ParticleWeights::Summary summary = weights_.normalise();
        if (!summary.healthy) forget_channel();
        for (int t = 0; t < filter_->transmitters; ++t) {
            history_.extend(nullptr, sent_.data() + t * weights_.width());
            history_.decide_due(weights_.data(), results);
        }
        if (results.diagnostics) report(summary, results);
        if (weights_.too_uneven(summary.effective_size)) states_.inherit(weights_.resample());
    }

protected:
    /// Each particle's state is the filter's rows, and then `own_rows` for the derived class.
    RowSampler(const MimoConfig& config, const SamplingSearch& search,
               std::unique_ptr<LinkFilter> filter, int own_rows)
        : modulation_(config.alphabet),
          points_(config.alphabet),
          filter_(std::move(filter)),
          lag_(config.lag),

          states_(config.particles, filter_->rows() + own_rows),
          weights_(config.particles, search),
          history_(config.alphabet, config.particles, 0),
          sent_(config.transmitters * weights_.width()) {}

    /// Does what all particles have in common.
    virtual void prepare(const Row* rows, int count) = 0;
    /// Draws the points of rows[0], and returns the log of what multiplies the weights.
    virtual Floats draw(Floats* state, const Row* rows, int count, Draws& draws, Ints* sent) = 0;

    virtual void forget_channel() {
        rows_seen_ = 0;
        states_.clear();
        for (int g = 0; g < states_.groups(); ++g) filter_->start(states_.group(g), models_);
    }

    /// Turns log-weights into running sums of weights, and returns the log of their total.
    static Floats accumulate(Floats* terms, int count) {
        Floats best = splat(kImpossible), sum = zeros();
        for (int c = 0; c < count; ++c) best = hn::Max(best, terms[c]);
        for (int c = 0; c < count; ++c) terms[c] = sum = sum + weight_of(terms[c] - best);
        return best + log_weight_of(sum);
    }

    /// Draws an index by the running sums that accumulate() left.
    static Ints pick(const Floats* sums, int count, Draws& draws) {
        const Floats place = draws.uniform() * sums[count - 1];
        Ints index = splat(0);
        for (int c = 0; c + 1 < count; ++c) {
            index = index - hn::VecFromMask(di, for_ints(place >= sums[c]));
        }
        return index;
    }

    /// terms[index], lane by lane.
    static Floats picked(const Floats* terms, Ints index) {
        return hn::GatherIndex(df, reinterpret_cast<const float*>(terms),
                               index * splat(kLanes) + lane_numbers(0));
    }

    ModelLanes models_{};
    const Modulation modulation_;
    const PointTable points_;
    const std::unique_ptr<LinkFilter> filter_;
    const int lag_;
    int rows_seen_ = 0;
    /// As Prior::log_weights(), for each row in view and each transmitter.
    float log_priors_[kMaxSmoothingLag + 1][kMaxTransmitters][kMaxPoints];

private:
    void report(const ParticleWeights::Summary& summary, Results& results) const {
        results.effective_size.push_back(summary.effective_size);
        results.evidence.push_back(summary.evidence);
        const size_t end = results.channel.size();
        results.channel.resize(end + filter_->size * filter_->samples);
        filter_->estimate(states_, weights_.data(), &results.channel[end]);
    }

    ParticleRows states_;
    ParticleWeights weights_;
    PathHistory history_;
    Aligned<int32_t> sent_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
