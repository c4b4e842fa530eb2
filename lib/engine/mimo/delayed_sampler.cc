// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/mimo/row_sampler-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// The optimal proposal with a look ahead: a row is drawn by its posterior, summed over every
/// future, each of which has a Kalman filter of its own.
class DelayedSampler final : public RowSampler {
public:
    DelayedSampler(const MimoConfig& config, int order, const DelayedSampling& method)
        : RowSampler(config, method.search, make_kalman_filter(config, order), 1),
          exact_weights_(method.exact_weights),
          most_choices_(
              static_cast<int>(std::lround(std::pow(points_.size(), config.transmitters)))),
          choices_((lag_ + 1) * most_choices_),
          terms_((lag_ + 1) * kLanes, most_choices_),
          branches_((lag_ + 1) * kLanes, filter_->rows()),
          futures_(1, most_choices_) {}

private:
    /// A choice is a point for each transmitter, in this many bits each.
    static constexpr int kPointBits = kMaxBitsPerSymbol, kPointMask = (1 << kPointBits) - 1;

    /// Lists the choices that each row's known symbols allow.
    void prepare(const Row* rows, int count) override {
        for (int depth = 0; depth < count; ++depth) {
            int32_t* choices = choices_.data() + depth * most_choices_;
            int listed = 1;
            choices[0] = 0;
            for (int t = 0; t < filter_->transmitters; ++t) {
                const int known = rows[depth].priors[t].known;
                const int options = known == kUnknown ? points_.size() : 1;
                for (int c = options - 1; c >= 0; --c) {
                    for (int i = 0; i < listed; ++i) {
                        const int point = known == kUnknown ? c : known;
                        choices[c * listed + i] = choices[i] | point << (kPointBits * t);
                    }
                }
                listed *= options;
            }
            choice_counts_[depth] = listed;
        }
    }

    Floats draw(Floats* state, const Row* rows, int count, Draws& draws, Ints* sent) override {
        const Floats likelihood = explore(state, rows, count, 0);
        const Ints index = pick(terms_.group(0), choice_counts_[0], draws);
        const Ints choice = hn::GatherIndex(di, choices_.data(), index);
        for (int t = 0; t < filter_->transmitters; ++t) {
            sent[t] = hn::And(hn::ShiftRightSame(choice, kPointBits * t), splat(kPointMask));
        }
        // The weight already holds what the last step saw of the rows ahead.
        Floats& counted = state[filter_->rows()];
        const Floats factor = likelihood - counted;
        if (exact_weights_) counted = picked(futures_.group(0), index);
        return factor;
    }

    /// log p(rows[depth], ..., rows[count - 1] | state). Leaves the choices' running sums in
    /// terms_.
    Floats explore(Floats* state, const Row* rows, int count, int depth) {
        const LinkFilter& filter = *filter_;
        const Row& row = rows[depth];
        const Floats noise = filter.noise(models_, rows_seen_ + depth);
        const int choices = choice_counts_[depth];
        Floats* terms = terms_.group(depth);
        Complexes rest[kMaxSamplesPerSymbol];
        filter.cancel_echoes(state, row, rest);
        for (int i = 0; i < choices; ++i) {
            const int32_t choice = choices_[depth * most_choices_ + i];
            float log_prior = 0;
            for (int t = 0; t < filter.transmitters; ++t) {
                const int point = choice >> (kPointBits * t) & kPointMask;
                filter.regressors(state)[t] = symbol_under(row.priors[t], points_, point);
                log_prior += log_priors_[depth][t][point];
            }
            Floats future = zeros();
            if (depth < kMaxSmoothingLag && depth + 1 < count) {
                Floats* branch = branches_.group(depth);
                std::copy_n(state, filter.rows(), branch);
                filter.advance(branch, row, noise, models_);
                future = explore(branch, rows, count, depth + 1);
            }
            if (depth == 0) futures_.group(0)[i] = future;
            terms[i] = row.erased
                           ? future
                           : future + filter.fit(state, rest, noise).log_density(filter.samples);
            terms[i] = terms[i] + splat(log_prior);
        }
        return accumulate(terms, choices) - fast_log(splat(static_cast<float>(choices)));
    }

    const bool exact_weights_;
    const int most_choices_;
    std::vector<int32_t> choices_;
    int choice_counts_[kMaxSmoothingLag + 1] = {};
    /// Scratch for one vector of particles, with a group for each depth.
    ParticleRows terms_, branches_, futures_;
};

}  // namespace

RowSearch* new_delayed_sampler(const MimoConfig& config, int order, const DelayedSampling& method) {
    require_range("lag", config.lag, 0, kMaxSmoothingLag);
    require(config.channel.empty(), "mimo-optimal learns its channel, and cannot be told it");
    const int points = config.alphabet.size(), symbols = config.transmitters * (config.lag + 1);
    require(std::pow(points, symbols) <= kMaxFutures,
            "mimo-optimal would score " + std::to_string(points) + "^" + std::to_string(symbols) +
                " futures a particle, which is points^(transmitters * (lag + 1)), and the limit "
                "is " +
                std::to_string(kMaxFutures) + "; lower the lag, or use survivor or mimo-rls");
    return new DelayedSampler(config, order, method);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_delayed_sampler, make_row_search,
             (const MimoConfig& config, int order, const DelayedSampling& method),
             (config, order, method))
