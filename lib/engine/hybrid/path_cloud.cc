// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/hybrid/path_cloud.h"
#include "engine/hybrid/sampled_path-inl.h"
#include "engine/searches/particle_weights-inl.h"
#include "engine/soft/soft_output-inl.h"
#include "model/prior-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// The log-density of the noise.
class NoiseLaw {
public:
    NoiseLaw(const HybridRlsConfig& config, float variance) : density_(config.noise) {
        const bool mixed = density_ == NoiseDensity::mixture;
        const float share = mixed ? static_cast<float>(config.impulse_probability) : 0;
        const float strong = variance * static_cast<float>(1 + config.impulse_ratio);
        if (density_ == NoiseDensity::laplace) {
            slope_ = -2 / std::sqrt(variance);
            peak_ = -std::log(variance);
            return;
        }
        slope_ = -1 / variance;
        peak_ = std::log((1 - share) / (static_cast<float>(M_PI) * variance));
        impulse_slope_ = -1 / strong;
        if (mixed) impulse_peak_ = std::log(share / (static_cast<float>(M_PI) * strong));
    }

    HWY_INLINE Floats operator()(Complexes error) const {
        if (density_ == NoiseDensity::laplace) {
            return add_product(splat(peak_), hn::Abs(error.re) + hn::Abs(error.im), splat(slope_));
        }
        const Floats quiet = add_product(splat(peak_), norm(error), splat(slope_));
        if (density_ == NoiseDensity::gaussian) return quiet;
        const Floats hit = add_product(splat(impulse_peak_), norm(error), splat(impulse_slope_));
        return hn::Max(quiet, hit) +
               fast_log(splat(1.0f) + weight_of(hn::Neg(hn::Abs(quiet - hit))));
    }

private:
    NoiseDensity density_;
    float slope_, peak_, impulse_slope_ = 0, impulse_peak_ = 0;
};

/// Everything but the paths themselves. A particle's rows are a vote for each point from this
/// symbol's samples, the same from the last symbol's, and then its path.
class VotingCloud : public PathCloud {
public:
    void rewind() override {
        weights_.restart();
        state_.clear();
        for (int g = 0; g < state_.groups(); ++g) state_.group(g)[points_.size()] = splat(1.0f);
        resample_due_ = false;
    }

    Report observe(const Sample& sample) override {
        if (resample_due_) state_.inherit(weights_.resample());
        step_paths();
        weigh(sample);
        const ParticleWeights::Summary summary = weights_.normalise();

        resample_due_ = weights_.too_uneven(summary.effective_size);

        const float error = errors_.mean<Floats>(weights_.data(), 0);
        const Complex mean = state_.mean<Complexes>(weights_.data(), points_.size());
        if (!summary.healthy || !std::isfinite(error + std::norm(mean))) return {false, 0, 1, 0, 0};
        return {true, summary.evidence, summary.effective_size, mean, error};
    }

    /// The paper's rule: a point's probability is the mean of its probabilities at the samples.
    /// Steps are taken inside each particle, where a rotation of the path cancels.
    void decide(Results& results) override {
        const Modulation& alphabet = config_.alphabet;
        const int count = points_.size();
        Floats points[kMaxPoints], steps[kMaxPoints];
        for (int c = 0; c < count; ++c) points[c] = steps[c] = zeros();
        for (int g = 0; g < state_.groups(); ++g) {
            Floats *votes = state_.group(g), *earlier = votes + count;
            const Floats weight = load(weights_.data() + g * kLanes);
            for (int c = 0; c < count; ++c) {
                const Floats vote = votes[c] * weight;
                points[c] = points[c] + vote;
                for (int from = 0; alphabet.differential() && from < count; ++from) {
                    Floats& step = steps[c - from + (c < from ? count : 0)];
                    step = add_product(step, vote, earlier[from]);
                }
            }
            for (int c = 0; c < count; ++c) earlier[c] = votes[c], votes[c] = zeros();
        }

        Complex symbol = 0;
        float chances[kMaxPoints];
        for (int c = 0; c < count; ++c) {
            symbol += alphabet.points()[c] * sum_of(points[c]);
            chances[c] = sum_of(alphabet.differential() ? steps[c] : points[c]);
        }
        results.symbols.push_back(symbol);
        // The particles cannot resolve a probability far below one in their number.
        const float least = 0.1f / static_cast<float>(config_.particles);
        for (int bit = alphabet.bits_per_symbol() - 1; bit >= 0; --bit) {
            float sums[2] = {least, least};
            for (int c = 0; c < count; ++c) sums[alphabet.values()[c] >> bit & 1] += chances[c];
            results.llr.push_back(std::log(sums[1] / sums[0]));
        }
    }

protected:
    VotingCloud(const HybridRlsConfig& config, int path_rows)
        : config_(config),
          points_(config.alphabet),
          state_(config.particles, 2 * points_.size() + path_rows),
          errors_(config.particles, 1),
          weights_(config.particles, config.search) {}

    virtual void step_paths() = 0;

    /// They begin with the channel.
    Floats* path_rows(int g) { return state_.group(g) + 2 * points_.size(); }
    const Floats* path_rows(int g) const { return state_.group(g) + 2 * points_.size(); }

    const HybridRlsConfig config_;
    const PointTable points_;
    ParticleRows state_, errors_;
    ParticleWeights weights_;
    bool resample_due_ = false;

private:
    void weigh(const Sample& sample) {
        const NoiseLaw noise(config_, sample.noise_variance);
        const int first = sample.prior.known == kUnknown ? 0 : sample.prior.known;
        const int count = sample.prior.known == kUnknown ? points_.size() : 1;
        const bool summed = config_.search.proposal == Proposal::optimal;
        const Floats each = splat(1.0f / static_cast<float>(config_.pulse.size()));
        const Floats prior = splat(1.0f / static_cast<float>(count));
        const Complexes received = splat(sample.value);
        const Ints counters = weights_.counters();
        for (int g = 0, groups = state_.groups(); g < groups; ++g) {
            Floats* votes = state_.group(g) + first;
            Floats nearest = splat(1e30f), best = splat(kImpossible), terms[kMaxPoints];
            const Complexes channel = get<Complexes>(path_rows(g), 0) * splat(sample.gain);
            for (int c = 0; c < count; ++c) {
                const Complexes error =
                    sub_product(received, channel, symbol_under(sample.prior, points_, first + c));
                nearest = hn::Min(nearest, norm(error));
                terms[c] = sample.erased ? zeros() : noise(error);
                best = hn::Max(best, terms[c]);
            }
            errors_.group(g)[0] = nearest;
            if (summed || sample.erased) {
                Floats total = zeros();
                for (int c = 0; c < count; ++c)
                    total = total + (terms[c] = weight_of(terms[c] - best));
                const Floats share = each / total;
                for (int c = 0; c < count; ++c) votes[c] = add_product(votes[c], terms[c], share);
                weights_.multiply(g * kLanes, best + fast_log(total * prior));
            } else {
                const Ints drawn =
                    hn::ConvertTo(di, uniform_of(counters + splat(g * kLanes)) / prior);
                for (int c = 0; c < count; ++c) {
                    const FloatMask here = for_floats(drawn == splat(c));
                    votes[c] = votes[c] + hn::IfThenElseZero(here, each);
                    best = hn::IfThenElse(here, terms[c], best);
                }
                weights_.multiply(g * kLanes, best);
            }
        }
    }
};

/// A start for a particle, from fading of power 1 and one speed.
struct PathPrior {
    float feedback[kMaxArOrder], deviations[kMaxArOrder], drive, speed;

    explicit PathPrior(const std::vector<double>& ar) {
        const FadingDynamics dynamics = fading_dynamics(ar);
        for (int a = 0; a < kMaxArOrder; ++a) {
            feedback[a] = static_cast<float>(dynamics.feedback[a]);
            deviations[a] = static_cast<float>(std::sqrt(dynamics.covariance[a][a]));
        }
        drive = static_cast<float>(std::sqrt(dynamics.drive_variance / 2));
        speed = dynamics.order > 1 ? deviations[1] : -feedback[0];
    }
};

/// The given coefficients, or Doppler shifts from 2e-4 to 4e-2 cycles a sample.
std::vector<PathPrior> path_priors(const HybridRlsConfig& config) {
    if (!config.ar.empty()) return {PathPrior(config.ar)};
    constexpr int kSpeeds = 16;
    std::vector<PathPrior> priors;
    for (int i = 0; i < kSpeeds; ++i) {
        // In an order that gives even a few particles the whole range.
        const double place = (i * 7 + 9) % kSpeeds / (kSpeeds - 1.0);
        priors.emplace_back(ar_from_doppler(2e-4 * std::pow(4e-2 / 2e-4, place), config.order));
    }
    return priors;
}

template <int kOrder, bool kRician>
class Cloud final : public VotingCloud {
public:
    explicit Cloud(const HybridRlsConfig& config)
        : VotingCloud(config, sizeof(Path) / sizeof(Floats)), priors_(path_priors(config)) {}

    void start(const Sample& sample, double scale, bool first) override {
        weights_.equalise();
        resample_due_ = false;
        const float deviation = std::sqrt(sample.noise_variance) / std::abs(sample.gain);
        const Ints counters = weights_.counters();
        for (int g = 0; g < state_.groups(); ++g) {
            Draws draws(counters + splat(g * kLanes));
            Path& own = path(g);
            const Complexes channel = implied_channel(sample, own.differences[0]);
            start_from_prior(own, g, draws);
            own.differences[0] = add_product(channel, draws.normal(), splat(deviation));
            if (config_.drive_variance) {
                const double drive = std::sqrt(*config_.drive_variance / 2) * scale;
                own.drive = splat(static_cast<float>(std::clamp<double>(drive, kLeastDrive, 1e3)));
            }
            if (first) start_as_told(own, static_cast<float>(scale));
        }
    }

    Coefficients coefficients() const override {
        float means[Path::kUnknowns];
        for (int a = 0; a < Path::kUnknowns; ++a) {
            means[a] = state_.mean<Floats>(weights_.data(), &path(0).mean[a] - state_.group(0));
        }
        Coefficients found{};
        std::copy_n(means, kOrder, found.feedback);
        if constexpr (kRician) found.intercept = {means[kOrder], means[kOrder + 1]};
        return found;
    }

private:
    using Path = SampledPath<kOrder, kRician>;
    /// The most that the log of a drive that is not given moves in one sample.
    static constexpr float kDriveWander = 0.05f;
    static constexpr float kLeastDrive = 1e-12f;

    Path& path(int g) { return *reinterpret_cast<Path*>(path_rows(g)); }
    const Path& path(int g) const { return *reinterpret_cast<const Path*>(path_rows(g)); }

    /// The sample over the point that was sent. An unknown point is the one that turns the channel
    /// least from `last`, so that a new start seldom costs a bit.
    Complexes implied_channel(const Sample& sample, Complexes last) const {
        const auto implied = [&](int c) {
            const bool as_given = sample.prior.foreign && sample.prior.symbol != Complex();
            const Complex sent = as_given ? sample.prior.symbol : config_.alphabet.points()[c];
            return sample.value / (sent * sample.gain);
        };
        Complexes best = splat(implied(std::max(sample.prior.known, 0)));
        for (int c = 1; sample.prior.known == kUnknown && c < points_.size(); ++c) {
            const Complexes other = splat(implied(c));
            const FloatMask nearer = real_product(other - best, conj(last)) > zeros();
            best = {hn::IfThenElse(nearer, other.re, best.re),
                    hn::IfThenElse(nearer, other.im, best.im)};
        }
        return best;
    }

    void start_from_prior(Path& own, int g, Draws& draws) const {
        std::fill_n(reinterpret_cast<Floats*>(&own), sizeof(Path) / sizeof(Floats), zeros());
        for (int lane = 0; lane < kLanes; ++lane) {
            const auto at = [lane](Floats& row) -> float& {
                return reinterpret_cast<float*>(&row)[lane];
            };
            const PathPrior& prior = priors_[(g * kLanes + lane) % priors_.size()];
            at(own.drive) = std::max(prior.drive, kLeastDrive);
            // A coefficient is of the size speed^n, where n differences lie above its own.
            float width = 1;
            for (int a = kOrder - 1; a >= 0; --a) {
                at(own.mean[a]) = prior.feedback[a];
                at(own.root[a][a]) = width *= prior.speed;
                at(own.differences[a].re) = prior.deviations[a];
            }
            for (int a = kOrder; a < Path::kUnknowns; ++a) at(own.root[a][a]) = width;
        }
        for (Complexes& difference : own.differences) difference = draws.normal() * difference.re;
    }

    void start_as_told(Path& own, float scale) const {
        if (!config_.first_channel.empty()) {
            Complex values[kOrder];
            std::copy_n(config_.first_channel.begin(), kOrder, values);
            for (int a = 0; a < kOrder; ++a) {
                own.differences[a] = splat(values[0] * scale);
                for (int i = 0; i + 1 < kOrder; ++i) values[i] -= values[i + 1];
            }
        }
        if (!config_.ar_variance) return;
        // The feedback is linear in the coefficients, and each of those gives a column of the root.
        for (int b = 0; b < kOrder; ++b) {
            double ar[kMaxArOrder] = {}, feedback[kMaxArOrder];
            ar[b] = std::sqrt(*config_.ar_variance);
            feedback_of(ar, kOrder, feedback);
            for (int a = 0; a < kOrder; ++a)
                own.root[a][b] = splat(static_cast<float>(feedback[a] + 1));
        }
    }

    void step_paths() override {
        const Floats growth = splat(static_cast<float>(1 / std::sqrt(config_.forgetting)));
        const bool wanders = !config_.drive_variance;
        const Ints counters = weights_.counters();
        for (int g = 0, groups = state_.groups(); g < groups; ++g) {
            Draws draws(counters + splat(g * kLanes));
            Path& own = path(g);
            if (wanders) {
                // The weights then select the drive, as they do the path.
                const Floats move = (draws.uniform() - splat(0.5f)) * splat(2 * kDriveWander);
                const Floats factor =
                    add_product(splat(1.0f), move, add_product(splat(1.0f), move, splat(0.5f)));
                own.drive = hn::Clamp(own.drive * factor, splat(kLeastDrive), splat(1e3f));
            }
            own.step(draws, growth);
        }
    }

    const std::vector<PathPrior> priors_;
};

template <int kOrder>
PathCloud* new_cloud(const HybridRlsConfig& config) {
    if (config.rician) return new Cloud<kOrder, true>(config);
    return new Cloud<kOrder, false>(config);
}

}  // namespace

PathCloud* new_path_cloud(const HybridRlsConfig& config) {
    if (config.order == 1) return new_cloud<1>(config);
    return config.order == 2 ? new_cloud<2>(config) : new_cloud<3>(config);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

PFEQ_FACTORY(new_path_cloud, make_path_cloud, (const HybridRlsConfig& config), (config))
