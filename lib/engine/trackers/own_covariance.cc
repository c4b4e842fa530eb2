// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <cmath>

#include "engine/trackers/tap_beliefs.h"
#include "engine/trackers/tap_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// A Kalman filter in each survivor. A symbol's samples see the same symbols, and so share one
/// covariance P. After the common part, a record holds these, each as kOrder rows:
///
///     P times the conjugates of the past symbols; then P's columns, kOrder for each tap;
///
/// and last the variance of the predicted echo.
template <int kMostLanes, int kOrder>
class OwnCovariance final : public TapBeliefs {
public:
    OwnCovariance(const ChannelModel& model, int sps)
        : TapBeliefs(model, sps, Covariance::own, kOrder, extra_for(model.tap_powers.size())) {
        set_model(model);
        for (int delay = 0; delay < taps_; ++delay) {
            for (int a = 0; a < kOrder; ++a) {
                for (int b = 0; b < kOrder; ++b) {
                    records_[0][column_at(delay, b, a) + delay] =
                        static_cast<float>(model.tap_powers[delay] * dynamics_.covariance[a][b]);
                }
            }
        }
        note_usual_variance();
    }

    std::unique_ptr<Beliefs> clone() const override {
        return std::make_unique<OwnCovariance>(*this);
    }

    void set_model(const ChannelModel& model) override {
        TapBeliefs::set_model(model);
        for (int a = 0; a < kOrder; ++a) feedback_[a] = static_cast<float>(dynamics_.feedback[a]);
        drive_.assign(taps_ * width_, 0.0f);
        for (int i = 0; i < taps_; ++i) {
            drive_[i * width_ + i] =
                static_cast<float>(model.tap_powers[i] * dynamics_.drive_variance);
        }
    }

    float score(const Offer& offer, float* HWY_RESTRICT children) const override {
        const auto scale = Few::all(static_cast<float>(model_.likelihood_scale));
        const auto per_usual = Few::all(1 / usual_variance_);
        auto least = Few::all(kForbidden);
        for (int n = 0; n < offer.survivors; ++n) {
            const float* record = records_[n];
            const Candidates& next = *offer.candidates[n];
            for (int c = 0; c < offer.width; c += Few::kCount, children += Few::kCount) {
                const Few::Pair symbol = {Few::read(next.re + c), Few::read(next.im + c)};
                const auto spread = variance<Few>(record, symbol);
                const auto weight = Few::all(1.0f) / spread, width = Few::log(spread * per_usual);
                auto cost = Few::all(0.0f);
                for (int phase = 0; phase < sps_; ++phase) {
                    const auto power = Few::power(error<Few>(record, offer.samples, phase, symbol));
                    auto own = hn::MulAdd(power, weight, width);
                    if (impulse_ > 0) own = hn::Min(own, cost_as_impulse<Few>(power, spread));
                    cost = cost + own;
                }
                cost = hn::MulAdd(cost, scale, Few::all(offer.costs[n]) + Few::read(next.cost + c));
                Few::write(cost, children);
                least = hn::Min(least, cost);
            }
        }
        return Few::least(least);
    }

    void advance(const Complex* samples, const Birth* births, int count) override {
        // The variance of the symbol that is sent is as a rule a little below that of any.
        const auto sent = variance<Few>(records_[births[0].parent], Few::all(births[0].symbol));
        narrowing_ *=
            1 + 0.01f * std::clamp(hn::GetLane(Few::log(sent / Few::all(usual_variance_))), -2.0f,
                                   2.0f);
        const float* parents = records_.renew(count);
        for (int n = 0; n < count; ++n) {
            bear(parents + births[n].parent * records_.stride(), samples, births[n].symbol,
                 records_[n]);
        }
        grow_older();
        note_usual_variance();
    }

    bool alike(int a, int b, float turn_re, float turn_im) const override {
        float distance = 0;
        for (int phase = 0; phase < sps_; ++phase) {
            distance +=
                row_distance<Taps>(records_[a] + state_at(phase, 0),
                                   records_[b] + state_at(phase, 0), width(), {turn_re, turn_im});
        }
        return distance < alike_within_ * tracking_noise(a);
    }

    float weight() const override { return 1 + taps_ * width_ * kOrder * kOrder / 80.0f; }

    float tracking_noise(int survivor) const override {
        float sum = 0;
        for (int delay = 0; delay < taps_; ++delay) sum += errors(survivor, delay).tap;
        return sum;
    }

private:
    using Taps = ShortLanes<kMostLanes>;
    using Few = CandidateLanes;
    using Pair = typename Taps::Pair;
    using Real = typename Taps::Real;

    static int extra_for(size_t taps) {
        const int count = static_cast<int>(taps);
        return 2 * width_for(count) * kOrder * (1 + count * kOrder) + 1;
    }
    HWY_INLINE int width() const { return kMostLanes < 16 ? kMostLanes : width_; }
    HWY_INLINE int spread_at(int a) const { return extra_ + 2 * width() * a; }
    /// Row a of the column for difference b of a tap.
    HWY_INLINE int column_at(int delay, int b, int a) const {
        return spread_at(kOrder * (1 + delay * kOrder + b) + a);
    }
    HWY_INLINE int echo_variance_at() const { return column_at(taps_, 0, 0); }

    TapErrors errors(int survivor, int delay) const override {
        const float* record = records_[survivor] + delay;
        if (kOrder == 1) return {record[column_at(delay, 0, 0)], 0, 0};
        return {record[column_at(delay, 0, 0)], record[column_at(delay, 0, 1)],
                record[column_at(delay, 1, 1)]};
    }

    void set_errors(const std::vector<TapErrors>& errors) override {
        for (int n = 0; n < records_.count(); ++n) {
            float* record = records_[n];
            std::fill(record + extra_, record + records_.stride(), 0.0f);
            for (int delay = 0; delay < taps_; ++delay) {
                const auto [tap, cross, slope] = errors[delay];
                const float bend =
                    static_cast<float>(model_.tap_powers[delay] * dynamics_.covariance[2][2]);
                const float block[3][3] = {{tap, cross, 0}, {cross, slope, 0}, {0, 0, bend}};
                const Complex past = element(record, delay);
                for (int a = 0; a < kOrder; ++a) {
                    for (int b = 0; b < kOrder; ++b) {
                        record[column_at(delay, b, a) + delay] = block[a][b];
                    }
                    record[spread_at(a) + delay] = block[a][0] * past.real();
                    record[spread_at(a) + width_ + delay] = -block[a][0] * past.imag();
                }
                record[echo_variance_at()] += tap * std::norm(past);
            }
        }
        note_usual_variance();
    }

    HWY_INLINE void note_usual_variance() {
        const float* record = records_[0];
        usual_variance_ =
            narrowing_ *
            (noise_ + std::max(0.0f, record[echo_variance_at()] + record[column_at(0, 0, 0)]));
        common_cost_ =
            sps_ * static_cast<float>(model_.likelihood_scale) *
            (hn::GetLane(Few::log(Few::all(static_cast<float>(M_PI) * usual_variance_))) +
             calm_cost_);
    }

    template <class Lanes>
    HWY_INLINE typename Lanes::Pair error(const float* record, const Complex* samples, int phase,
                                          typename Lanes::Pair symbol) const {
        const float* echo = record + echo_at(phase);
        return Lanes::subtract(Lanes::all(samples[phase] - Complex(echo[0], echo[1])),
                               Lanes::all(element(record + state_at(phase, 0), 0)), symbol);
    }

    /// That of the error. Rounding could take it below the noise's, and even below 0.
    template <class Lanes>
    HWY_INLINE typename Lanes::Real variance(const float* record,
                                             typename Lanes::Pair symbol) const {
        const auto cross = Lanes::all(2.0f * element(record + spread_at(0), 0));
        const auto from_taps = Lanes::all(record[echo_variance_at()]) + cross.re * symbol.re -
                               cross.im * symbol.im +
                               Lanes::power(symbol) * Lanes::all(record[column_at(0, 0, 0)]);
        return hn::Max(from_taps, Lanes::all(0.0f)) + Lanes::all(noise_);
    }

    template <class Lanes>
    HWY_INLINE typename Lanes::Real cost_as_impulse(typename Lanes::Real power,
                                                    typename Lanes::Real spread) const {
        const auto wider = spread + Lanes::all(impulse_);
        return power / wider + Lanes::log(wider / Lanes::all(usual_variance_)) +
               Lanes::all(impulse_cost_ - calm_cost_);
    }

    /// One step of the fading, on kOrder elements that lie `step` apart.
    HWY_INLINE void predict(Pair* x, int step) const {
        Pair top = x[(kOrder - 1) * step];
        for (int a = 0; a < kOrder; ++a) top = Taps::add(top, x[a * step], Taps::all(feedback_[a]));
        x[(kOrder - 1) * step] = top;
        for (int a = kOrder - 2; a >= 0; --a)
            x[a * step] = Taps::plus(x[a * step], x[(a + 1) * step]);
    }

    HWY_INLINE void bear(const float* HWY_RESTRICT parent, const Complex* samples, Complex sent,
                         float* HWY_RESTRICT child) const {
        const int w = width();
        const Pair symbol = Taps::all(sent);
        alignas(64) float spread[kOrder][2 * (kMostLanes < 16 ? kMostLanes : kMaxTaps)];
        Pair carry = Taps::none();
        for (int i = 0; i < w; i += Taps::kCount) {
            const Pair past = Taps::read(parent + i, w);
            Taps::write(Taps::delayed(i == 0 ? Taps::with_first(symbol, past) : past, carry),
                        child + i, w);
            for (int a = 0; a < kOrder; ++a) {
                Taps::write(Taps::add(Taps::read(parent + spread_at(a) + i, w),
                                      Taps::read(parent + column_at(0, 0, a) + i, w),
                                      Taps::conjugate(symbol)),
                            spread[a] + i, w);
            }
        }
        const Real weight =
            update_taps(parent, samples, symbol, spread[0], sizeof(spread[0]) / 4, child);

        Real echo_variance = Taps::all(0.0f);
        for (int i = 0; i < w; i += Taps::kCount) {
            Pair gain[kOrder], next_spread[kOrder];
            for (int a = 0; a < kOrder; ++a) {
                gain[a] = Taps::read(spread[a] + i, w);
                next_spread[a] = Taps::none();
            }
            for (int delay = 0; delay < taps_; ++delay) {
                Pair block[kOrder * kOrder];
                for (int b = 0; b < kOrder; ++b) {
                    const Pair across =
                        Taps::times(Taps::all({spread[b][delay], -spread[b][w + delay]}), weight);
                    for (int a = 0; a < kOrder; ++a) {
                        block[b * kOrder + a] = Taps::subtract(
                            Taps::read(parent + column_at(delay, b, a) + i, w), gain[a], across);
                    }
                    predict(block + b * kOrder, 1);
                }
                const Real drive = Taps::read(drive_.data() + delay * w + i);
                const Pair past = Taps::all({child[delay], -child[w + delay]});
                for (int a = 0; a < kOrder; ++a) {
                    predict(block + a, kOrder);
                    for (int b = 0; b < kOrder; ++b) {
                        Pair& entry = block[b * kOrder + a];
                        entry.re = entry.re + drive;
                        Taps::write(entry, child + column_at(delay, b, a) + i, w);
                    }
                    next_spread[a] = Taps::add(next_spread[a], block[a], past);
                }
            }
            for (int a = 0; a < kOrder; ++a)
                Taps::write(next_spread[a], child + spread_at(a) + i, w);
            echo_variance =
                Taps::add({echo_variance, echo_variance}, next_spread[0], Taps::read(child + i, w))
                    .re;
        }
        child[echo_variance_at()] = Taps::sum(echo_variance);
    }

    /// Returns the least weight that a sample's error was given: 1 / its variance.
    HWY_INLINE Real update_taps(const float* parent, const Complex* samples, Pair symbol,
                                const float* spread, int spread_step, float* child) const {
        const int w = width();
        const Real usual = variance<Taps>(parent, symbol);
        Real least = Taps::all(samples ? kForbidden : 0.0f);
        for (int phase = 0; phase < sps_; ++phase) {
            Pair miss = samples ? error<Taps>(parent, samples, phase, symbol) : Taps::none();
            Real weight = Taps::all(1.0f) / usual;
            if (impulse_ > 0) {
                const Real power = Taps::power(miss);
                weight = hn::IfThenElse(
                    cost_as_impulse<Taps>(power, usual) <
                        power * weight + Taps::log(usual / Taps::all(usual_variance_)),
                    Taps::all(1.0f) / (usual + Taps::all(impulse_)), weight);
            }
            least = hn::Min(least, weight);
            miss = Taps::times(miss, weight);
            Pair echo = Taps::none();
            for (int i = 0; i < w; i += Taps::kCount) {
                Pair state[kOrder];
                for (int a = 0; a < kOrder; ++a) {
                    state[a] = Taps::add(Taps::read(parent + state_at(phase, a) + i, w),
                                         Taps::read(spread + a * spread_step + i, w), miss);
                }
                predict(state, 1);
                for (int a = 0; a < kOrder; ++a)
                    Taps::write(state[a], child + state_at(phase, a) + i, w);
                echo = Taps::add(echo, state[0], Taps::read(child + i, w));
            }
            Taps::write_sum(echo, child + echo_at(phase));
        }
        return least;
    }

    const int extra_ = extra_at();
    float feedback_[kOrder] = {};
    /// That of the first survivor's next error. Costs count from it.
    float usual_variance_ = 1, narrowing_ = 1;
    /// For each tap, a row with its drive's variance in its own place.
    Aligned<float> drive_;
};

template <int kOrder>
TapBeliefs* of_order(const ChannelModel& model, int sps) {
    if (model.tap_powers.size() <= 4) return new OwnCovariance<4, kOrder>(model, sps);
    if (model.tap_powers.size() <= 8) return new OwnCovariance<8, kOrder>(model, sps);
    return new OwnCovariance<16, kOrder>(model, sps);
}

}  // namespace

TapBeliefs* new_own_covariance(const ChannelModel& model, int sps) {
    if (model.ar.size() == 1) return of_order<1>(model, sps);
    return model.ar.size() == 2 ? of_order<2>(model, sps) : of_order<3>(model, sps);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {

PFEQ_EXPORT(new_own_covariance)

std::unique_ptr<TapBeliefs> make_own_covariance(const ChannelModel& model, int sps,
                                                const std::string& simd) {
    return std::unique_ptr<TapBeliefs>(PFEQ_DISPATCH(simd, new_own_covariance)(model, sps));
}

}  // namespace gr::pfeq
#endif
