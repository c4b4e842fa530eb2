// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/mimo/inverse_correlation.h"
#include "engine/mimo/row_sampler-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Draws the channel and the symbols of a row and of those ahead, weighs them all, and keeps only
/// the first row's. A particle's own rows hold the channel that it last drew.
class AdaptiveSampler final : public RowSampler {
public:
    AdaptiveSampler(const MimoConfig& config, const AdaptiveSampling& method)
        : RowSampler(config, method.search,
                     method.estimator == AdaptiveSampling::Estimator::lms
                         ? make_lms_filter(config, method.step)
                         : make_rls_filter(config, 1 - method.step),
                     2 * config.transmitters * config.taps * config.samples_per_row),
          channel_spread_(static_cast<float>(method.channel_spread)),
          data_precision_(static_cast<float>(1 / method.data_variance)),
          links_(filter_->size * filter_->samples),
          correlation_((lag_ + 1) * filter_->samples, method.correlation_forgetting),
          stacked_((lag_ + 1) * filter_->samples),
          whitened_(stacked_.size()),
          channels_((lag_ + 1) * links_) {}

private:
    /// The weights divide by the drive's variance, so even a static channel is given some.
    static constexpr float kLeastDrive = 1e-9f;

    void forget_channel() override {
        RowSampler::forget_channel();
        correlation_.reset();
        training_ = true;
    }

    /// Every particle's detector is H' R^-1 x, and R^-1 x is the same for all.
    void prepare(const Row* rows, int count) override {
        training_ &= rows->all_known(filter_->transmitters);
        const int samples = filter_->samples;
        bool whole = count == lag_ + 1;
        std::fill(stacked_.begin(), stacked_.end(), 0.0);
        for (int k = 0; k < count; ++k) {
            std::copy_n(rows[k].samples.begin(), samples, stacked_.begin() + k * samples);
            whole &= !rows[k].erased;
        }
        if (whole) correlation_.observe(stacked_.data());
        const auto& solved = correlation_.solve(stacked_.data());
        std::transform(solved.begin(), solved.end(), whitened_.begin(),
                       [](auto value) { return Complex(value); });
    }

    Floats draw(Floats* state, const Row* rows, int count, Draws& draws, Ints* sent) override {
        const LinkFilter& filter = *filter_;
        const int transmitters = filter.transmitters;
        Floats log_factor = draw_channels(state, count, draws);
        if (training_) {
            // The first known rows serve only to start the estimate.
            for (int t = 0; t < transmitters; ++t) sent[t] = splat(rows->priors[t].known);
            return zeros();
        }
        // Newest first, as regressors are, so row k's regressors start at its own symbols.
        Complexes symbols[kMaxSmoothingLag * kMaxTransmitters + kMaxTaps];
        Complexes* const first = symbols + (count - 1) * transmitters;
        std::copy_n(filter.regressors(state), filter.size, first);
        for (int k = 0; k < count; ++k) {
            Complexes* x = first - k * transmitters;
            for (int t = 0; t < transmitters; ++t) {
                Ints point = splat(rows[k].priors[t].known);
                if (rows[k].priors[t].known == kUnknown) {
                    point = draw_point(detect(k, t, count), log_priors_[k][t], draws, log_factor);
                }
                x[t] = symbols_under(rows[k].priors[t], points_, point);
                if (k == 0) sent[t] = point;
            }
            if (!rows[k].erased) log_factor = log_factor + log_likelihood(rows[k], k, x);
        }
        return log_factor;
    }

    /// Returns the log of the channels' prior density over their proposal's. The later rows' are
    /// drawn from the prior, and cancel.
    Floats draw_channels(Floats* state, int count, Draws& draws) {
        const LinkFilter& filter = *filter_;
        Floats* last = state + filter.rows();
        const Floats pole = models_.feedback[0] + splat(1.0f);
        Floats log_ratio = splat(static_cast<float>(links_) * std::log(channel_spread_));
        for (int j = 0; j < filter.size; ++j) {
            const Floats drive = hn::Max(models_.drive[j], splat(kLeastDrive));
            const Floats precision = splat(1.0f) / drive, step = hn::Sqrt(drive);
            const Floats spread = step * splat(std::sqrt(channel_spread_));
            for (int p = 0; p < filter.samples; ++p) {
                const int link = p * filter.size + j;
                const Complexes offset = draws.normal();
                Complexes tap = add_product(filter.mean(state, p, j) * pole, offset, spread);
                const Complexes change = sub_product(tap, get<Complexes>(last, link), pole);
                log_ratio = sub_product(log_ratio + norm(offset), norm(change), precision);
                put(last, link, tap);
                channels_[link] = tap;
                for (int k = 1; k < count; ++k) {
                    channels_[k * links_ + link] = tap =
                        add_product(tap * pole, draws.normal(), step);
                }
            }
        }
        return log_ratio;
    }

    HWY_INLINE Complexes tap(int k, int p, int j) const {
        return channels_[k * links_ + p * filter_->size + j];
    }

    /// The linear MMSE estimate of what transmitter t sent in row k.
    HWY_INLINE Complexes detect(int k, int t, int count) const {
        const LinkFilter& filter = *filter_;
        Complexes sum = {zeros(), zeros()};
        for (int i = 0; i < filter.delays && k + i < count; ++i) {
            for (int p = 0; p < filter.samples; ++p) {
                sum = add_product(sum, conj(tap(k + i, p, i * filter.transmitters + t)),
                                  splat(whitened_[(k + i) * filter.samples + p]));
            }
        }
        return sum;
    }

    /// Also multiplies the weight by the point's prior over its probability of being drawn.
    HWY_INLINE Ints draw_point(Complexes estimate, const float* log_priors, Draws& draws,
                               Floats& log_factor) const {
        Floats terms[kMaxPoints];
        const int count = points_.size();
        const Floats scale = splat(-data_precision_);
        for (int c = 0; c < count; ++c) {
            terms[c] = add_product(splat(log_priors[c]),
                                   norm(estimate - points_.point<Complexes>(c)), scale);
        }
        const Floats log_total = accumulate(terms, count);
        const Ints point = pick(terms, count, draws);
        const Floats log_drawn = norm(estimate - points_.points<Complexes>(point)) * scale;
        log_factor = log_factor + log_total - log_drawn - splat(log_points_);
        return point;
    }

    HWY_INLINE Floats log_likelihood(const Row& row, int k, const Complexes* x) const {
        const LinkFilter& filter = *filter_;
        Fit fit{zeros(), filter.noise(models_, rows_seen_ + k)};
        for (int p = 0; p < filter.samples; ++p) {
            Complexes error = splat(row.samples[p]);
            for (int j = 0; j < filter.size; ++j) error = sub_product(error, tap(k, p, j), x[j]);
            fit.squares = fit.squares + norm(error);
        }
        return fit.log_density(filter.samples);
    }

    const float channel_spread_, data_precision_;
    const float log_points_ = std::log(static_cast<float>(points_.size()));
    const int links_;
    InverseCorrelation correlation_;
    std::vector<InverseCorrelation::Value> stacked_;
    std::vector<Complex> whitened_;
    /// Scratch for one vector of particles: the channel drawn for each row.
    Aligned<Complexes> channels_;
    bool training_ = true;
};

}  // namespace

RowSearch* new_adaptive_sampler(const MimoConfig& config, int order,
                                const AdaptiveSampling& method) {
    require_range("lag", config.lag, 0, kMaxSmoothingLag);
    require(config.channel.empty(), "mimo-lms and mimo-rls cannot be told their channel");
    // Their linear detector proposes the points, and cannot tell more apart.
    require(config.alphabet.size() <= 16,
            "mimo-lms and mimo-rls take up to 16 points; survivor takes 256");
    require(order == 1, "mimo-lms and mimo-rls model fading of the first order: give one ar");
    if (method.estimator == AdaptiveSampling::Estimator::lms) {
        require(method.step > 0 && method.step * config.transmitters * config.taps <= 1,
                "step must be above 0, and at most 1 / (transmitters * taps) to be stable");
    } else {
        require(method.step >= 0 && method.step <= 0.5, "forgetting must be from 0.5 to 1");
    }
    require(method.channel_spread > 0 && method.data_variance > 0,
            "channel_spread and data_variance must be above 0");
    require(method.correlation_forgetting >= 0.5 && method.correlation_forgetting <= 1,
            "correlation_forgetting must be from 0.5 to 1");
    return new AdaptiveSampler(config, method);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_adaptive_sampler, make_row_search,
             (const MimoConfig& config, int order, const AdaptiveSampling& method),
             (config, order, method))
