// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/mimo/fading_candidates.h"
#include "engine/mimo/link_filter-inl.h"
#include "engine/trackers/tracker.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Lanes are candidates for the fading. Each runs a Kalman filter on the same symbols and measures
/// its own noise, and the evidence picks one.
class CandidateBank final : public ModelLearner {
public:
    CandidateBank(const MimoConfig& config, bool first_order)
        : given_(config.statistics),
          candidates_(fading_candidates(given_, first_order)),
          count_(static_cast<int>(candidates_.size())),
          idle_(!config.channel.empty() ||
                (count_ == 1 && given_.noise_variance && !given_.tap_powers.empty())),

          filter_(make_kalman_filter(config, order())),
          states_(count_, filter_->rows()),
          models_(states_.groups()),
          noises_(states_.groups() * kLanes),
          evidence_(noises_.size()),
          noise_sums_(noises_.size()),
          noise_weights_(noises_.size()) {}

    int order() const override { return candidates_[0].dynamics.order; }
    const LinkModel& model() const override { return model_; }

    void start(double scale, const Row* rows, int count) override {
        unit_ = scale * scale;
        for (int i = 0; i < filter_->delays; ++i) {
            tap_powers_[i] =
                given_.tap_powers.empty() ? 1.0 / filter_->size : given_.tap_powers[i] * unit_;
        }
        std::fill(noises_.begin(), noises_.end(), kFirstNoise);
        best_ = count_ / 2;
        write_models();
        if (idle_) return;
        // The first pass's guess at the noise biases its measurement, and each pass far less.
        for (int pass = 0; pass < kFirstPasses; ++pass) {
            restart_filters();
            for (int k = 0; k < count; ++k) observe(rows[k]);
            if (count > filter_->size) revise(1.0);
        }
    }

    bool learn(const Row& row) override {
        if (idle_) return false;
        observe(row);
        if (++unrevised_ < kInterval) return false;
        revise(kInterval / kPowerMemory);
        for (int k = 0; k < count_; ++k) {
            evidence_[k] *= 1 - kInterval / kEvidenceMemory;
            noise_sums_[k] *= 1 - kInterval / kNoiseMemory;
            noise_weights_[k] *= 1 - kInterval / kNoiseMemory;
        }
        return true;
    }

private:
    static constexpr int kFirstPasses = 3;
    /// In rows: how often the model is revised, and how long each measurement remembers.
    static constexpr int kInterval = 16;
    static constexpr float kEvidenceMemory = 1024, kNoiseMemory = 256, kPowerMemory = 256;
    static constexpr float kFirstNoise = 0.1f;
    /// A squared error counts for at most this many times its variance.
    static constexpr float kLargestSurprise = 10;
    /// A tap that has faded away must be able to come back.
    static constexpr double kLeastPowerShare = 1e-3;

    void restart_filters() {
        for (int g = 0; g < states_.groups(); ++g) filter_->start(states_.group(g), models_[g]);
        for (auto* sums : {&evidence_, &noise_sums_, &noise_weights_}) {
            std::fill(sums->begin(), sums->end(), 0.0f);
        }
        rows_seen_ = unrevised_ = 0;
    }

    void observe(const Row& row) {
        const Floats samples = splat(static_cast<float>(filter_->samples));
        for (int g = 0; g < states_.groups(); ++g) {
            Floats* state = states_.group(g);
            for (int t = 0; t < filter_->transmitters; ++t) {
                filter_->regressors(state)[t] = splat(row.priors[t].symbol);
            }
            const Floats noise = filter_->noise(models_[g], rows_seen_);
            if (!row.erased) {
                Complexes rest[kMaxSamplesPerSymbol];
                filter_->cancel_echoes(state, row, rest);
                Fit fit = filter_->fit(state, rest, noise);
                const Floats expected = fit.variance * samples;
                fit.squares = hn::Min(fit.squares, expected * splat(kLargestSurprise));
                // An error says little about the noise while doubt about the taps dominates it.
                const Floats weight = norm(models_[g].noise / fit.variance);
                add(evidence_, g, fit.log_density(filter_->samples));
                add(noise_sums_, g, weight * models_[g].noise * fit.squares / expected);
                add(noise_weights_, g, weight);
            }
            filter_->advance(state, row, noise, models_[g]);
        }
        rows_seen_ = std::min(rows_seen_ + 1, filter_->delays);
    }

    static void add(Aligned<float>& sums, int g, Floats term) {
        store(load(sums.data() + g * kLanes) + term, sums.data() + g * kLanes);
    }

    /// Moves the tap powers by `share` of the way to those of the best candidate's taps.
    void revise(double share) {
        unrevised_ = 0;
        float best = kImpossible;
        for (int k = 0; k < count_; ++k) {
            if (!std::isfinite(evidence_[k])) return restart_filters();
            if (noise_weights_[k] > 1e-6f) noises_[k] = noise_sums_[k] / noise_weights_[k];
            const float posterior = evidence_[k] + candidates_[k].log_prior;
            if (posterior > best) best = posterior, best_ = k;
        }
        if (given_.tap_powers.empty()) measure_powers(share);
        write_models();
    }

    void measure_powers(double share) {
        const LinkFilter& filter = *filter_;
        const Floats* state = states_.group(best_ / kLanes);
        double total = 0;
        for (int i = 0, j = 0; i < filter.delays; ++i) {
            Floats sum = zeros();
            for (int t = 0; t < filter.transmitters; ++t, ++j) {
                for (int p = 0; p < filter.samples; ++p) {
                    sum = sum + norm(filter.mean(state, p, j)) + filter.tap_variance(state, j);
                }
            }
            const double power = hn::GetLane(permute(sum, splat(best_)));
            tap_powers_[i] +=
                share * (power / (filter.transmitters * filter.samples) - tap_powers_[i]);
            total += tap_powers_[i];
        }
        for (int i = 0; i < filter.delays; ++i) {
            tap_powers_[i] = std::clamp(std::max(tap_powers_[i], kLeastPowerShare * total),
                                        kNoiseFloor, kLargestSampleRatio);
        }
    }

    void write_models() {
        double signal = 0;
        for (int i = 0; i < filter_->delays; ++i) signal += tap_powers_[i] * filter_->transmitters;
        LinkModel model;
        model.tap_powers = tap_powers_;
        for (int k = 0; k < states_.groups() * kLanes; ++k) {
            const FadingCandidate& candidate = candidates_[std::min(k, count_ - 1)];
            model.dynamics = candidate.dynamics;
            model.noise_variance =
                std::clamp(given_.noise_variance ? *given_.noise_variance * unit_ : noises_[k],
                           kNoiseFloor * signal, signal / kNoiseFloor);
            for (int i = 0; i < filter_->delays; ++i) {
                model.drives[i] = given_.drive_variance
                                      ? *given_.drive_variance * unit_
                                      : tap_powers_[i] * candidate.dynamics.drive_variance;
            }
            filter_->set_lanes(models_[k / kLanes], model, k % kLanes);
            if (k == best_) model_ = model;
        }
    }

    const MimoStatistics given_;
    const std::vector<FadingCandidate> candidates_;
    const int count_;
    /// There is nothing to learn.
    const bool idle_;

    const std::unique_ptr<LinkFilter> filter_;
    ParticleRows states_;
    Aligned<ModelLanes> models_;
    /// By candidate.
    Aligned<float> noises_, evidence_, noise_sums_, noise_weights_;
    std::array<double, kMaxTaps> tap_powers_{};
    LinkModel model_;
    double unit_ = 1;
    int best_ = 0, rows_seen_ = 0, unrevised_ = 0;
};

}  // namespace

ModelLearner* new_model_learner(const MimoConfig& config, bool first_order) {
    return new CandidateBank(config, first_order);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_model_learner, make_model_learner, (const MimoConfig& config, bool first_order),
             (config, first_order))
