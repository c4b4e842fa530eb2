// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/bootstrap.h>

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "base/denormals.h"
#include "dsp/band_matrix.h"
#include "dsp/taps.h"
#include "engine/trackers/tracker.h"
#include "model/prior.h"
#include "model/turn.h"

namespace gr::pfeq {
namespace {

using Value = std::complex<double>;

/// T is double for a real alphabet, whose samples then count as two real observations each.
template <class T>
class KalmanEqualizer final : public Equalizer {
public:
    KalmanEqualizer(const Modulation& alphabet, const KnownTaps& channel, int phases, int lag)
        : alphabet_(alphabet),
          phases_(phases),
          span_(static_cast<int>(channel.taps.size()) / phases),
          lag_(lag),
          size_(std::max(span_, lag + 1)),
          given_noise_(channel.noise_variance),
          taps_(channel.taps),
          mean_(size_),
          projected_(size_),
          covariance_(size_ * size_) {
        set_taps(channel.taps);
    }

    StreamShape shape() const override {
        return {phases_, alphabet_.bits_per_symbol(), span_ * phases_, lag_};
    }
    const Modulation& alphabet() const override { return alphabet_; }
    std::string simd_target() const override { return "scalar"; }

    void set_taps(const std::vector<Complex>& taps) override {
        const double power = replace_taps(taps_, taps, phases_);
        noise_ = std::max(given_noise_, kNoiseFloor * power);
        largest_power_ = kLargestSampleRatio * (power + noise_);
    }

    void process(const Input& input, Results& results) override {
        refuse_prior(input, "kalman-equalizer");
        const FlushDenormals flush_denormals;
        const size_t first = results.size();
        foreign_.note(alphabet_, input, input.count);
        for (size_t k = 0; k < input.count; ++k) {
            if (input.taps) std::copy_n(input.taps + k * taps_.size(), taps_.size(), taps_.begin());
            shift_in(Prior(alphabet_, input, k));
            double evidence = 0;
            for (int p = 0; p < phases_; ++p) {
                evidence += observe(input.samples[k * phases_ + p], p, results.diagnostics);
            }
            if (results.diagnostics) {
                results.channel.insert(results.channel.end(), taps_.begin(), taps_.end());
                results.effective_size.push_back(1);
                results.evidence.push_back(static_cast<float>(evidence));
            }
            if (++open_ > lag_) decide_oldest(results);
        }
        foreign_.restore(results, first);
    }

    void finish(Results& results) override {
        const size_t first = results.size();
        while (open_ > 0) decide_oldest(results);
        foreign_.restore(results, first);
        std::fill(mean_.begin(), mean_.end(), T{});
        std::fill(covariance_.begin(), covariance_.end(), T{});
        previous_ = 0;
    }

private:
    static constexpr bool kReal = std::is_same_v<T, double>;

    void shift_in(const Prior& prior) {
        // Moving every entry one row down and one column right is one move in memory.
        std::copy_backward(mean_.begin(), mean_.end() - 1, mean_.end());
        if (size_ > 1) {
            std::copy_backward(covariance_.begin(), covariance_.end() - size_ - 1,
                               covariance_.end());
        }
        for (int i = 0; i < size_; ++i) covariance_[i] = covariance_[i * size_] = 0;
        const Value point = prior.symbol;
        if constexpr (kReal) {
            mean_[0] = point.real();
        } else {
            mean_[0] = point;
        }
        covariance_[0] = prior.known == kUnknown;
    }

    /// Returns the sample's log-density, if that is wanted.
    double observe(Value sample, int phase, bool wanted) {
        if (!(std::norm(sample) < largest_power_)) return 0;
        T row[kMaxTaps];
        if constexpr (kReal) {
            for (int i = 0; i < span_; ++i) row[i] = taps_[i * phases_ + phase].real();
            const double first = update(row, sample.real(), wanted);
            for (int i = 0; i < span_; ++i) row[i] = taps_[i * phases_ + phase].imag();
            return first + update(row, sample.imag(), wanted);
        } else {
            for (int i = 0; i < span_; ++i) row[i] = taps_[i * phases_ + phase];
            return update(row, sample, wanted);
        }
    }

    double update(const T* row, T error, bool wanted) {
        constexpr double kShare = kReal ? 0.5 : 1;
        std::fill(projected_.begin(), projected_.end(), T{});
        for (int j = 0; j < span_; ++j) {
            error -= row[j] * mean_[j];
            for (int i = 0; i < size_; ++i) projected_[i] += row[j] * covariance_[j * size_ + i];
        }
        double variance = 0;
        for (int j = 0; j < span_; ++j) variance += std::real(projected_[j] * conjugate(row[j]));
        variance = std::max(variance, 0.0) + kShare * noise_;
        for (int i = 0; i < size_; ++i) {
            const T gain = conjugate(projected_[i]) * (1 / variance);
            mean_[i] += gain * error;
            // Rounding must not leave the matrix less than Hermitian, or the error would grow.
            for (int j = 0; j <= i; ++j) {
                const T entry = covariance_[i * size_ + j] - gain * projected_[j];
                covariance_[i * size_ + j] = entry;
                covariance_[j * size_ + i] = conjugate(entry);
            }
            covariance_[i * size_ + i] = std::real(covariance_[i * size_ + i]);
        }
        if (!wanted) return 0;
        return -kShare * (std::norm(error) / variance + std::log(M_PI * variance / kShare));
    }

    void decide_oldest(Results& results) {
        --open_;
        // The mean shrinks towards zero by the variance that is left.
        const double shrinkage = std::max(1 - std::real(covariance_[open_ * size_ + open_]), 1e-6);
        const int index = alphabet_.nearest(Complex(Value(mean_[open_]) / shrinkage));
        const int step = (index - previous_ + alphabet_.size()) % alphabet_.size();
        const int value = alphabet_.values()[alphabet_.differential() ? step : index];
        previous_ = index;
        results.symbols.push_back(alphabet_.points()[index]);
        for (int b = alphabet_.bits_per_symbol() - 1; b >= 0; --b) {
            results.llr.push_back(value >> b & 1 ? kMaxLlr : -kMaxLlr);
        }
    }

    const Modulation alphabet_;
    const int phases_, span_, lag_, size_;
    const double given_noise_;
    double noise_ = 0, largest_power_ = 0;
    std::vector<Complex> taps_;
    /// The newest symbol comes first. `projected_` is the observation's row times the covariance.
    std::vector<T> mean_, projected_, covariance_;
    ForeignSymbols foreign_;
    int open_ = 0, previous_ = 0;
};

}  // namespace

std::shared_ptr<Equalizer> make_kalman_equalizer(const Modulation& alphabet,
                                                 const KnownTaps& channel, int samples_per_symbol,
                                                 int lag) {
    checked_span(channel.taps, samples_per_symbol);
    require_range("lag", lag, 0, kMaxLag);

    require_positive("noise_variance", channel.noise_variance);
    require(!alphabet.real_signal(), kNoRealSignal);
    KnownTaps turned = channel;
    turn_back(turned.taps, alphabet.turn(), samples_per_symbol);
    std::shared_ptr<Equalizer> inner;
    if (alphabet.real()) {
        inner =
            std::make_shared<KalmanEqualizer<double>>(alphabet, turned, samples_per_symbol, lag);
    } else {
        inner = std::make_shared<KalmanEqualizer<Value>>(alphabet, turned, samples_per_symbol, lag);
    }
    return with_turn(std::move(inner), alphabet, samples_per_symbol);
}

}  // namespace gr::pfeq
