// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/mimo/link_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

class KnownFilter final : public LinkFilter {
public:
    explicit KnownFilter(const MimoConfig& config)
        : LinkFilter(config, 1, 0), taps_(1, 2 * size * samples) {
        shared_means_ = taps_.group(0);
    }

    void set_taps(const Complex* taps) override {
        for (int j = 0; j < size; ++j) {
            for (int p = 0; p < samples; ++p) put(taps_.group(0), p * size + j, splat(*taps++));
        }
    }

private:
    void update(Floats*, const Row&, Floats, const ModelLanes&) const override {}

    ParticleRows taps_;
};

class LmsFilter final : public LinkFilter {
public:
    LmsFilter(const MimoConfig& config, double step)
        : LinkFilter(config, 1, 2 * config.transmitters * config.taps * config.samples_per_row),
          step_(static_cast<float>(step)) {}

private:
    void update(Floats* state, const Row& row, Floats, const ModelLanes&) const override {
        if (row.erased) return;
        const Complexes* x = regressors(state);
        for (int p = 0; p < samples; ++p) {
            Complexes error = splat(row.samples[p]);
            for (int j = 0; j < size; ++j) error = sub_product(error, mean(state, p, j), x[j]);
            error = error * splat(step_);
            for (int j = 0; j < size; ++j) {
                put(state, p * size + j, add_product(mean(state, p, j), error, conj(x[j])));
            }
        }
    }

    const float step_;
};

/// T is the type of the regressors and of the covariance.
template <class T, int kOrder>
class KalmanLinks : public LinkFilter {
public:
    explicit KalmanLinks(const MimoConfig& config)
        : LinkFilter(config, kOrder,
                     Filter{config.transmitters * config.taps, config.samples_per_row}.rows()) {}

    void start(Floats* state, const ModelLanes& models) const override {
        LinkFilter::start(state, models);
        for (int j = 0; j < size; ++j) {
            filter().start_tap(state, j, models.stationary, models.tap_powers[j]);
        }
    }

    Floats spread(const Floats* state) const override {
        Floats sum = zeros();
        for (int j = 0; j < size; ++j) {
            T above = promote<T>(zeros());
            for (int i = 0; i < j; ++i) {
                above = add_product(above, filter().between(state, i, j, 0, 0), x(state, i));
            }
            sum = add_product(sum, KalmanLinks::tap_variance(state, j), norm(x(state, j)));
            sum = add_product(sum, real_product(above, conj(x(state, j))), splat(2.0f));
        }
        return sum;
    }

    Floats tap_variance(const Floats* state, int j) const override {
        return real(filter().within(state, j, 0, 0));
    }

protected:
    using Filter = KalmanFilter<T, kOrder>;

    Filter filter() const { return {size, samples}; }

    void update(Floats* state, const Row& row, Floats noise,
                const ModelLanes& models) const override {
        T symbols[kMaxTaps];
        for (int j = 0; j < size; ++j) symbols[j] = x(state, j);
        filter().update(state, symbols, row.samples.data(), noise, models.feedback, models.drive);
    }

private:
    HWY_INLINE T x(const Floats* state, int j) const { return get<T>(&regressors(state)[j].re, 0); }
};

/// RLS is the Kalman filter of a static channel, with the forgetting factor for its noise and a
/// covariance that is divided by that factor at each step.
template <class T>
class RlsFilter final : public KalmanLinks<T, 1> {
public:
    RlsFilter(const MimoConfig& config, double forgetting)
        : Base(config), forgetting_(static_cast<float>(forgetting)) {
        LinkModel vague;
        vague.tap_powers.fill(kFirstVariance);
        this->set_lanes(still_, vague);
    }

    void start(Floats* state, const ModelLanes&) const override { Base::start(state, still_); }

private:
    using Base = KalmanLinks<T, 1>;
    static constexpr float kFirstVariance = 10;

    void update(Floats* state, const Row& row, Floats, const ModelLanes&) const override {
        if (row.erased) return;
        Base::update(state, row, splat(forgetting_), still_);
        // Symbols that repeat leave directions unexcited, where the covariance would overflow.
        Floats largest = zeros();
        for (int j = 0; j < this->size; ++j) {
            largest = hn::Max(largest, Base::tap_variance(state, j));
        }
        const Floats growth =
            hn::IfThenElse(largest < splat(kFirstVariance), splat(1 / forgetting_), splat(1.0f));
        const auto kalman = this->filter();
        for (int r = kalman.block_row(0, 0); r < kalman.rows(); ++r) state[r] = state[r] * growth;
    }

    const float forgetting_;
    ModelLanes still_;
};

template <class T>
LinkFilter* new_kalman_links(const MimoConfig& config, int order) {
    if (order == 1) return new KalmanLinks<T, 1>(config);
    if (order == 2) return new KalmanLinks<T, 2>(config);
    return new KalmanLinks<T, 3>(config);
}

}  // namespace

void LinkFilter::estimate(const ParticleRows& states, const float* weights, Complex* taps) const {
    for (int j = 0; j < size; ++j) {
        for (int p = 0; p < samples; ++p) {
            Complexes sum = {zeros(), zeros()};
            for (int g = 0; g < states.groups(); ++g) {
                // The state is the prediction for the next row: take its first difference back.
                Complexes tap = mean(states.group(g), p, j);
                if (order_ > 1) {
                    tap = tap - get<Complexes>(states.group(g), order_ * (p * size + j) + 1);
                }
                sum = add_product(sum, tap, load(weights + g * kLanes));
            }
            *taps++ = sum_of(sum);
        }
    }
}

std::unique_ptr<LinkFilter> make_known_filter(const MimoConfig& config) {
    return std::unique_ptr<LinkFilter>(new KnownFilter(config));
}

std::unique_ptr<LinkFilter> make_kalman_filter(const MimoConfig& config, int order) {
    return std::unique_ptr<LinkFilter>(config.alphabet.real()
                                           ? new_kalman_links<Floats>(config, order)
                                           : new_kalman_links<Complexes>(config, order));
}

std::unique_ptr<LinkFilter> make_lms_filter(const MimoConfig& config, double step) {
    return std::unique_ptr<LinkFilter>(new LmsFilter(config, step));
}

std::unique_ptr<LinkFilter> make_rls_filter(const MimoConfig& config, double forgetting) {
    if (config.alphabet.real()) {
        return std::unique_ptr<LinkFilter>(new RlsFilter<Floats>(config, forgetting));
    }
    return std::unique_ptr<LinkFilter>(new RlsFilter<Complexes>(config, forgetting));
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
