// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/bootstrap.h>

#include "base/history.h"
#include "base/require.h"
#include "dsp/band_matrix.h"
#include "engine/trackers/tracker.h"
#include "model/prior.h"
#include "model/turn.h"

#include <array>

namespace gr::pfeq {
namespace {

using Taps = std::array<std::complex<double>, kMaxTaps>;
constexpr int kMaxPasses = 1000;
/// Beyond these, a sample's power is a fault or silence.
constexpr double kLargestPower = 1e28, kLeastPower = 1e-28;

/// A sample, and the newest of the symbols in it.
struct Row {
    std::complex<double> sample;
    const Complex* symbol;

    std::complex<double> regressor(int age) const { return symbol[-age]; }
    std::complex<double> error(const Taps& taps, int length) const {
        std::complex<double> rest = sample;
        for (int i = 0; i < length; ++i) rest -= taps[i] * regressor(i);
        return rest;
    }
};

Taps by_lms(const std::vector<Row>& rows, const Training& training) {
    Taps taps{};
    for (int pass = 0; pass < training.passes; ++pass) {
        for (const Row& row : rows) {
            const std::complex<double> change = training.step * row.error(taps, training.taps);
            for (int i = 0; i < training.taps; ++i) taps[i] += change * std::conj(row.regressor(i));
        }
    }
    return taps;
}

Taps by_least_squares(const std::vector<Row>& rows, int length) {
    // The diagonal keeps at zero the taps that a poor sequence cannot show.
    BandMatrix normal(length);
    for (int i = 0; i < length; ++i) normal.row(i)[0] = 1e-6;
    Taps projection{};
    for (const Row& row : rows) {
        for (int i = 0; i < length; ++i) {
            const std::complex<double> left = std::conj(row.regressor(i));
            for (int j = i; j < length; ++j) normal.row(i)[j - i] += left * row.regressor(j);
            projection[i] += left * row.sample;
        }
    }
    return normal.solve(projection);
}

void validate(const Training& training) {
    require_range("taps", training.taps, 1, kMaxTaps);
    require_range("passes", training.passes, 1, kMaxPasses);
    require(training.step > 0 && training.step * training.taps < 2,
            "step must be above 0 and below 2 / taps");
}

/// Holds the stream back until its training has gone by.
class TrainedBootstrap final : public Equalizer {
public:
    TrainedBootstrap(const BootstrapConfig& config, const Training& training)
        : config_(config),
          training_(training),
          phases_(config.samples_per_symbol),
          samples_(phases_),
          prior_(config.alphabet.bits_per_symbol()) {
        validate(training);
        require_range("sps", phases_, 1, kMaxSamplesPerSymbol);
        const KnownTaps any{std::vector<Complex>(training.taps * phases_, 1), 1};
        const std::shared_ptr<Equalizer> example = make_equalizer(config, any);
        shape_ = example->shape();
        shape_.max_delay = std::max(shape_.max_delay, kMaxTrainingWait);
        simd_ = example->simd_target();
    }

    StreamShape shape() const override { return shape_; }
    const Modulation& alphabet() const override { return config_.alphabet; }
    std::string simd_target() const override { return simd_; }

    void process(const Input& input, Results& results) override {
        check_known_symbols(alphabet(), input.known_symbols, input.count);
        size_t k = 0;
        while (k < input.count && !filter_) {
            const Prior prior(alphabet(), input, k);
            const bool is_known = prior.known != kUnknown;
            if (!is_known || held() == kMaxTrainingWait) {
                if (train(results)) break;
                if (held() == kMaxTrainingWait) give_up(kMaxTrainingWait / 2, results);
            }
            samples_.append(input.samples + k * phases_, 1);
            known_.append(nullptr, 1, prior.known_symbol());
            prior_.append(prior.bits.data(), 1);
            if (is_known) {
                run_.push_back(prior.symbol);
                if (prior.foreign) peak_power_ = std::max(peak_power_, std::norm(prior.symbol));
            } else {
                run_.clear();
            }
            ++k;
        }
        if (!filter_) return;
        const auto from = [k](auto* values, int each) {
            return values ? values + k * each : values;
        };
        filter_->process(
            {from(input.samples, phases_), input.count - k, from(input.known, 1), nullptr,
             from(input.known_symbols, 1), from(input.prior, shape_.bits_per_symbol)},
            results);
    }

    void finish(Results& results) override {
        if (filter_ || train(results)) {
            filter_->finish(results);
        } else {
            give_up(held(), results);
        }
        filter_.reset();
        peak_power_ = 1;
    }

private:
    size_t held() const { return known_.end() - known_.begin(); }

    bool train(Results& results) {
        const Complex* first = samples_.at(samples_.end() - run_.size());
        Training training = training_;
        training.step /= peak_power_;  // Or LMS would diverge on a preamble that is boosted.
        const std::optional<KnownTaps> channel = estimate_channel(first, run_, phases_, training);
        if (!channel) return false;
        filter_ = make_equalizer(config_, *channel);
        const Position oldest = known_.begin();
        filter_->process(
            {samples_.at(oldest), held(), nullptr, nullptr, known_.at(oldest), prior_.at(oldest)},
            results);
        forget(held());
        return true;
    }

    /// Writes zeros for the oldest symbols.
    void give_up(size_t count, Results& results) {
        results.append_blanks(count, shape_);
        forget(count);
    }

    void forget(size_t count) {
        known_.forget_before(known_.begin() + count);
        samples_.forget_before(known_.begin());
        prior_.forget_before(known_.begin());
        run_.erase(run_.begin(), run_.end() - std::min(run_.size(), held()));
    }

    const BootstrapConfig config_;
    const Training training_;
    const int phases_;
    StreamShape shape_;
    std::string simd_;
    /// Null until the training has ended.
    std::shared_ptr<Equalizer> filter_;
    /// What is held back, and the known symbols with which it ends.
    History<Complex> samples_, known_;
    History<float> prior_;
    std::vector<Complex> run_;
    /// Of the known symbols that are no points, if that is above 1.
    float peak_power_ = 1;
};

}  // namespace

std::optional<KnownTaps> estimate_channel(const Complex* samples,
                                          const std::vector<Complex>& symbols, int phases,
                                          const Training& training) {
    const size_t length = training.taps;
    if (symbols.size() < 2 * length) return std::nullopt;
    validate(training);
    KnownTaps channel{std::vector<Complex>(length * phases), 0};
    double power = 0;
    for (int p = 0; p < phases; ++p) {
        // The first samples also hold symbols from before the run.
        std::vector<Row> rows;
        for (size_t k = length - 1; k < symbols.size(); ++k) {
            const std::complex<double> sample = samples[k * phases + p];
            if (std::norm(sample) < kLargestPower) rows.push_back({sample, &symbols[k]});
        }
        if (rows.size() <= length) return std::nullopt;
        const Taps taps =
            training.least_squares ? by_least_squares(rows, training.taps) : by_lms(rows, training);
        for (size_t i = 0; i < length; ++i) channel.taps[i * phases + p] = Complex(taps[i]);
        for (const Row& row : rows) {
            power += std::norm(row.sample) / (rows.size() * phases);
            channel.noise_variance +=
                std::norm(row.error(taps, training.taps)) / ((rows.size() - length) * phases);
        }
    }
    // LMS can diverge on an alphabet with large points.
    if (!(power > kLeastPower && channel.noise_variance < 100 * power)) return std::nullopt;
    channel.noise_variance = std::max(channel.noise_variance, kNoiseFloor * power);
    return channel;
}

std::shared_ptr<Equalizer> make_equalizer(const BootstrapConfig& config, const Training& training) {
    BootstrapConfig still = config;
    still.alphabet = config.alphabet.without_turn();
    return with_turn(std::make_shared<TrainedBootstrap>(still, training), config.alphabet,
                     config.samples_per_symbol);
}

}  // namespace gr::pfeq
