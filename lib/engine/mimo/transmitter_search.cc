// SPDX-License-Identifier: GPL-3.0-or-later
#include <numeric>

#include "base/require.h"
#include "engine/mimo/link_filter-inl.h"
#include "engine/searches/tracked_search.h"

namespace gr::pfeq {

/// Shows a search the transmitters as one stream in which they take turns, so that a row costs it
/// transmitters * points children, not points^transmitters.
class TurnTracker : public Tracker {
public:
    /// The search sees none of the samples: they come this way, before a row's turns.
    virtual void begin_row(const Row& row) = 0;
    virtual void set_link_model(const LinkModel& model) = 0;
    virtual void set_link_taps(const Complex* taps) = 0;
};

}  // namespace gr::pfeq

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Before the last turn, the transmitters still to come count as Gaussian noise, coloured by their
/// taps. The last turn scores the exact likelihood less what the others have spent, so that the
/// approximation decides only which hypotheses get that far.
class LinkTurns final : public TurnTracker {
public:
    LinkTurns(const MimoConfig& config, int order)
        : points_(config.alphabet),
          real_(config.alphabet.real()),
          learns_(config.channel.empty()),
          filter_(learns_ ? make_kalman_filter(config, order) : make_known_filter(config)),
          last_turn_(config.transmitters - 1),
          states_(config.particles, filter_->rows()),
          partials_(config.particles, kPartialRows),
          origins_(states_.groups() * kLanes) {}

    int channel_size() const override { return filter_->size * filter_->samples; }
    void set_point(int index, Complex symbol) override { points_.set(index, symbol); }
    bool learns_channel() const override { return learns_; }
    float largest_sample_power() const override { return 1; }

    /// Known symbols may begin a burst on another channel. A floor under their likelihood keeps
    /// that from overturning the decisions that are still open.
    void begin_row(const Row& row) override {
        row_ = row;
        pilot_ = learns_ && row.all_known(filter_->transmitters);
        least_density_ = pilot_ ? row.blind_density(filter_->samples) - kPilotMargin : kImpossible;
    }

    void set_link_model(const LinkModel& model) override { filter_->set_lanes(models_, model); }
    void set_link_taps(const Complex* taps) override { filter_->set_taps(taps); }

    /// A search may call this in the middle of a row, so the turn is left alone.
    void reset() override {
        rows_seen_ = 0;
        partials_.clear();
        for (int g = 0; g < states_.groups(); ++g) filter_->start(states_.group(g), models_);
    }

    void score(const Observation& observation, float* log_likelihoods) override {
        row_.erased |= observation.erased;
        const int groups = states_.groups(), count = points_.size();
        if (turn_ == last_turn_ && turn_ > 0) catch_up();
        for (int g = 0; g < groups; ++g) {
            Floats* out = vectors(log_likelihoods) + g;
            if (turn_ == 0) open_row(g);
            if (row_.erased) {
                for (int c = 0; c < count; ++c) out[c * groups] = zeros();
            } else if (turn_ == last_turn_) {
                score_last_turn(g, out);
            } else {
                for (int c = 0; c < count; ++c) {
                    out[c * groups] = partial_score(partial(g), points_.point<Complexes>(c));
                }
            }
        }
    }

    void advance(const Observation&, const int32_t* parents, const int32_t* points) override {
        if (turn_ == last_turn_) return close_row(parents, points);
        partials_.inherit<kPartialRows>(parents);
        for (int g = 0; g < states_.groups(); ++g) {
            Partial& own = partial(g);
            const Complexes sent = points_.points<Complexes>(load(points + g * kLanes));
            own.spent = own.spent + partial_score(own, sent);
            own.sent[turn_] = sent;
            for (int u = turn_ + 1; u < last_turn_; ++u) {
                own.centre[u] = sub_product(own.centre[u], own.coupling[pair(u, turn_)], sent);
            }
        }
        ++turn_;
    }

    void estimate_channel(const float* weights, Complex* taps) const override {
        if (turn_ == 0) filter_->estimate(states_, weights, taps);
    }

private:
    static constexpr int kEarly = kMaxTransmitters - 1;
    static constexpr float kLargestRefund = 50, kPilotMargin = 8;

    /// A row that is partly decided. Only this follows the particles from turn to turn, for it is
    /// far smaller than their filters.
    struct Partial {
        /// The slot that holds the filter, as an integer's bits.
        Floats origin;
        Floats spent, base, precision[kEarly];
        Complexes sent[kEarly], centre[kEarly], coupling[kEarly * (kEarly - 1) / 2];
    };
    static constexpr int kPartialRows = sizeof(Partial) / sizeof(Floats);

    static constexpr int pair(int later, int earlier) { return later * (later - 1) / 2 + earlier; }
    Partial& partial(int g) { return *reinterpret_cast<Partial*>(partials_.group(g)); }
    Floats noise() const { return learns_ ? filter_->noise(models_, rows_seen_) : models_.noise; }
    /// A Gaussian symbol of energy 1 has the log-density -prior_weight() |x|^2.
    Floats prior_weight() const { return splat(real_ ? 0.5f : 1.0f); }

    HWY_INLINE Floats partial_score(const Partial& own, Complexes x) const {
        if (pilot_) return zeros();
        const Floats score = sub_product(prior_weight() * norm(x), own.precision[turn_],
                                         norm(x - own.centre[turn_]));
        return turn_ == 0 ? score + own.base : score;
    }

    /// Completes the squares of |rest - H x|^2 / variance + prior_weight() |x|^2, from the last
    /// transmitter to the first, which integrates the later ones out.
    void open_row(int g) {
        Partial& own = partial(g);
        own.origin = from_bits(lane_numbers(g * kLanes));
        own.spent = zeros();
        if (last_turn_ == 0) return;
        const LinkFilter& filter = *filter_;
        const Floats* state = states_.group(g);
        Complexes rest[kMaxSamplesPerSymbol];
        filter.cancel_echoes(state, row_, rest);
        Fit fit{zeros(), noise()};
        for (int j = 0; j < filter.size; ++j) {
            fit.variance = fit.variance + hn::Max(filter.tap_variance(state, j), zeros());
        }
        for (int p = 0; p < filter.samples; ++p) fit.squares = fit.squares + norm(rest[p]);

        // The lower triangle of H'H, and H' rest. Real symbols meet only the real parts.
        Complexes gram[kMaxTransmitters][kMaxTransmitters], matched[kMaxTransmitters];
        for (int u = 0; u <= last_turn_; ++u) {
            for (int t = -1; t <= u; ++t) {
                Complexes sum = {zeros(), zeros()};
                for (int p = 0; p < filter.samples; ++p) {
                    sum = add_product(sum, conj(filter.mean(state, p, u)),
                                      t < 0 ? rest[p] : filter.mean(state, p, t));
                }
                if (real_) sum.im = zeros();
                (t < 0 ? matched[u] : gram[u][t]) = sum;
            }
        }
        for (int u = last_turn_; u >= 0; --u) {
            const Floats pivot =
                add_product(hn::Max(gram[u][u].re, zeros()), prior_weight(), fit.variance);
            const Floats inverse = splat(1.0f) / pivot;
            fit.squares = sub_product(fit.squares, norm(matched[u]), inverse);
            for (int t = 0; t < u; ++t) {
                const Complexes coupling = gram[u][t] * inverse;
                matched[t] = sub_product(matched[t], conj(coupling), matched[u]);
                for (int s = 0; s <= t; ++s) {
                    gram[t][s] = sub_product(gram[t][s], conj(coupling), gram[u][s]);
                }
                if (u < last_turn_) own.coupling[pair(u, t)] = coupling;
            }
            if (u == last_turn_) continue;
            own.precision[u] = pivot / fit.variance;
            own.centre[u] = matched[u] * inverse;
        }
        own.base = fit.log_density(filter.samples);
    }

    /// Brings each particle its ancestor's filter, and the symbols chosen since.
    void catch_up() {
        for (int g = 0; g < states_.groups(); ++g) {
            store(bits_of(partial(g).origin), origins_.data() + g * kLanes);
            partial(g).origin = from_bits(lane_numbers(g * kLanes));
        }
        states_.inherit(origins_.data());
        Floats best = splat(kImpossible);
        for (int g = 0; g < states_.groups(); ++g) {
            std::copy_n(partial(g).sent, last_turn_, filter_->regressors(states_.group(g)));
            best = hn::Max(best, partial(g).spent);
        }
        if (!learns_) return;
        // Survivors' weights have a floor, and a particle must not get back more than it paid.
        const Floats floor = splat(max_of(best) - kLargestRefund);
        for (int g = 0; g < states_.groups(); ++g) {
            partial(g).spent = hn::Max(partial(g).spent, floor);
        }
    }

    void score_last_turn(int g, Floats* out) {
        Floats* state = states_.group(g);
        Complexes rest[kMaxSamplesPerSymbol];
        filter_->cancel_echoes(state, row_, rest);
        for (int c = 0; c < points_.size(); ++c) {
            filter_->regressors(state)[last_turn_] = points_.point<Complexes>(c);
            const Floats density = filter_->fit(state, rest, noise()).log_density(filter_->samples);
            out[c * states_.groups()] = hn::Max(density, splat(least_density_)) - partial(g).spent;
        }
    }

    void close_row(const int32_t* parents, const int32_t* points) {
        states_.inherit(parents);
        for (int g = 0; g < states_.groups(); ++g) {
            Floats* state = states_.group(g);
            filter_->regressors(state)[last_turn_] =
                points_.points<Complexes>(load(points + g * kLanes));
            filter_->advance(state, row_, noise(), models_);
        }
        rows_seen_ = std::min(rows_seen_ + 1, filter_->delays);
        turn_ = 0;
    }

    ModelLanes models_{};
    PointTable points_;
    const bool real_, learns_;
    const std::unique_ptr<LinkFilter> filter_;
    const int last_turn_;
    ParticleRows states_, partials_;
    Aligned<int32_t> origins_;
    Row row_{};
    bool pilot_ = false;
    float least_density_ = kImpossible;
    int turn_ = 0, rows_seen_ = 0;
};

}  // namespace

TurnTracker* new_turn_tracker(const MimoConfig& config, int order) {
    return new LinkTurns(config, order);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {
PFEQ_EXPORT(new_turn_tracker)
namespace {

/// Runs a search for one transmitter over a TurnTracker.
class TurnSearch final : public RowSearch {
public:
    template <class MakeSearch>
    TurnSearch(const MimoConfig& config, int order, MakeSearch make)
        : transmitters_(config.transmitters),
          tracker_(PFEQ_DISPATCH(config.simd, new_turn_tracker)(config, order)) {
        std::unique_ptr<Tracker> tracker(tracker_);
        // No turn is decided before its row has been scored in full.
        const int lag = std::max(config.lag * transmitters_, transmitters_ - 1);
        search_ = make(FilterConfig{config.alphabet, {}, 1, config.particles, lag, config.simd},
                       std::move(tracker));
    }

    int max_delay() const override {
        return (search_->shape().max_delay + transmitters_ - 1) / transmitters_;
    }
    bool reports_row_evidence() const override { return true; }
    void set_model(const LinkModel& model) override { tracker_->set_link_model(model); }
    void set_taps(const Complex* taps) override { tracker_->set_link_taps(taps); }
    void flush(Results& results) override { search_->finish(results); }

    void start(const LinkModel& model) override {
        set_model(model);
        tracker_->reset();
    }

    void step(const Row* rows, int, Results& results) override {
        static constexpr Complex kNoSamples[kMaxTransmitters] = {};
        tracker_->begin_row(*rows);
        const int bits = search_->shape().bits_per_symbol;
        Complex known[kMaxTransmitters];
        float prior[kMaxTransmitters * kMaxBitsPerSymbol];
        bool any_known = false, soft = false;
        for (int t = 0; t < transmitters_; ++t) {
            known[t] = rows->priors[t].known_symbol();
            std::copy_n(rows->priors[t].bits.begin(), bits, prior + t * bits);
            any_known |= rows->priors[t].known != kUnknown;
            soft |= rows->priors[t].soft;
        }
        search_->process({kNoSamples, static_cast<size_t>(transmitters_), nullptr, nullptr,
                          any_known ? known : nullptr, soft ? prior : nullptr},
                         results);
        if (!results.diagnostics) return;
        // The last turn's report stands for the row, whose evidence is that of all its turns.
        const auto first = results.evidence.end() - transmitters_;
        results.evidence.back() = std::accumulate(first, results.evidence.end(), 0.0f);
        keep_last_turn(results.evidence, 1);
        keep_last_turn(results.effective_size, 1);
        keep_last_turn(results.channel, tracker_->channel_size());
    }

private:
    template <class T>
    void keep_last_turn(std::vector<T>& values, int each) const {
        values.erase(values.end() - transmitters_ * each, values.end() - each);
    }

    const int transmitters_;
    /// The search owns it.
    TurnTracker* const tracker_;
    std::shared_ptr<Equalizer> search_;
};

}  // namespace

std::unique_ptr<RowSearch> make_row_search(const MimoConfig& config, int order,
                                           const MimoSurvivors& method) {
    require_range("merge_depth", method.merge_depth, 0, kMaxMimoLag);
    const SurvivorSearch search{method.merge_depth * config.transmitters, false};
    return std::make_unique<TurnSearch>(config, order, [&](const auto& turns, auto tracker) {
        return make_search(turns, search, std::move(tracker));
    });
}

std::unique_ptr<RowSearch> make_row_search(const MimoConfig& config, int order,
                                           const MimoViterbi&) {
    require(!config.channel.empty(), "viterbi must be told the channel");
    return std::make_unique<TurnSearch>(config, order, [](const auto& turns, auto tracker) {
        return make_trellis_search(turns, std::move(tracker));
    });
}

}  // namespace gr::pfeq
#endif
