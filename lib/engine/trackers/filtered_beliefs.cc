// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/trackers/filtered_beliefs.h"

#include <cmath>

#include "engine/trackers/tap_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {
namespace {

/// Survivors are alike if their gains differ by less than this share of their power: 13 degrees.
constexpr float kSameGain = 0.05f;

/// A record holds a row of past symbols, the latest first; then g, and the echoes of those symbols.
class Filtered final : public FilteredBeliefs {
public:
    Filtered(const FilteredModel& model, Complex g)
        : width_((static_cast<int>(model.feedback.size()) / 8 + 1) * 8), records_(2 * width_ + 16) {
        tail(records_[0])[0] = g;
        set_model(model, 1, std::norm(g));
    }

    std::unique_ptr<Beliefs> clone() const override { return std::make_unique<Filtered>(*this); }

    void set_model(const FilteredModel& model, float scale, float power) override {
        if (model.feedback != model_.feedback) per_energy_ = 1 / model.energy();
        model_ = model;
        for (size_t i = 0; i < model.feedback.size(); ++i) {
            feedback_[i] = model.feedback[i].real();
            feedback_[width_ + i] = model.feedback[i].imag();
        }
        const float variance = static_cast<float>(model.error_variance);
        weight_ = model.likelihood_scale / variance;
        rival_weight_ = model.likelihood_scale / (variance + power);
        per_power_ = 1 / (power + variance / 16);
        common_cost_ = model.likelihood_scale * (std::log(variance / (variance + power)) - 1);
        for (int n = 0; n < records_.count(); ++n) {
            tail(records_[n])[0] *= scale;
            Taps::Pair echo = Taps::none();
            for (int i = 0; i < width_; i += Taps::kCount) {
                echo = Taps::add(echo, Taps::read(feedback_ + i, width_),
                                 Taps::read(records_[n] + i, width_));
            }
            Taps::write_sum(echo, records_[n] + 2 * width_ + 2);
        }
    }

    Complex gain(int survivor) const override { return tail(records_[survivor])[0]; }

    HWY_INLINE float score(const Offer& offer, float* HWY_RESTRICT children) const override {
        auto least = Few::all(kForbidden);
        for (int n = 0; n < offer.survivors; ++n) {
            const Complex g = gain(n), rest = *offer.samples - g * tail(records_[n])[1];
            const auto base = Few::all(offer.costs[n] + model_.likelihood_scale -
                                       std::norm(rest) * rival_weight_);
            const Candidates& next = *offer.candidates[n];
            for (int c = 0; c < offer.width; c += Few::kCount, children += Few::kCount) {
                const auto error = Few::subtract(Few::all(rest), Few::all(g),
                                                 {Few::read(next.re + c), Few::read(next.im + c)});
                const auto cost = hn::MulAdd(Few::power(error), Few::all(weight_),
                                             base + Few::read(next.cost + c));
                Few::write(cost, children);
                least = hn::Min(least, cost);
            }
        }
        return Few::least(least);
    }

    HWY_INLINE void advance(const Complex* samples, const Birth* births, int count) override {
        const float* parents = records_.renew(count);
        for (int n = 0; n < count; ++n) {
            const float* parent = parents + births[n].parent * records_.stride();
            float* child = records_[n];
            const Complex g = tail(parent)[0], x = births[n].symbol + tail(parent)[1];
            tail(child)[0] =
                samples ? model_.corrected(g, *samples - g * x, x * per_energy_, per_power_) : g;
            Taps::Pair carry = Taps::all(births[n].symbol), echo = Taps::none();
            for (int i = 0; i < width_; i += Taps::kCount) {
                const Taps::Pair past = Taps::delayed(Taps::read(parent + i, width_), carry);
                Taps::write(past, child + i, width_);
                echo = Taps::add(echo, Taps::read(feedback_ + i, width_), past);
            }
            Taps::write_sum(echo, child + 2 * width_ + 2);
        }
    }

    int run_alone(LoneRun& run) override {
        return run_alone_with(
            *this, run, 1, run.width,
            [&](const Offer& offer, float* costs) HWY_ATTR { return score(offer, costs); },
            [&](const Complex* samples, const Birth& birth)
                HWY_ATTR { advance(samples, &birth, 1); });
    }

    Complex free_symbol(const Complex* samples, int survivor) const override {
        const Complex g = gain(survivor);
        return *samples * std::conj(g) / (std::norm(g) + 1e-30f) - tail(records_[survivor])[1];
    }

    bool alike(int a, int b, float turn_re, float turn_im) const override {
        return std::norm(gain(a) - gain(b) * Complex(turn_re, turn_im)) * per_power_ < kSameGain;
    }

    int channel_size() const override { return 1; }
    void add_channel(int survivor, float weight, Complex* taps) const override {
        *taps += weight * gain(survivor);
    }

private:
    using Taps = ShortLanes<8>;
    using Few = CandidateLanes;

    HWY_INLINE Complex* tail(float* record) const {
        return reinterpret_cast<Complex*>(record + 2 * width_);
    }
    HWY_INLINE const Complex* tail(const float* record) const {
        return reinterpret_cast<const Complex*>(record + 2 * width_);
    }

    const int width_;
    Records records_;
    FilteredModel model_;
    alignas(64) float feedback_[2 * kMaxTaps] = {};
    float weight_ = 1, rival_weight_ = 1, per_power_ = 1, per_energy_ = 1;
};

}  // namespace

FilteredBeliefs* new_filtered(const FilteredModel& model, Complex g) {
    return new Filtered(model, g);
}

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pfeq {

PFEQ_EXPORT(new_filtered)

float FilteredModel::energy() const {
    float sum = 1;
    for (Complex tap : feedback) sum += std::norm(tap);
    return sum;
}

std::unique_ptr<FilteredBeliefs> make_filtered(const FilteredModel& model, Complex g,
                                               const std::string& simd) {
    return std::unique_ptr<FilteredBeliefs>(PFEQ_DISPATCH(simd, new_filtered)(model, g));
}

}  // namespace gr::pfeq
#endif
