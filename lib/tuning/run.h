// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/self_tuning.h>

#include "tuning/sample_history.h"

namespace gr::pfeq {

/// A guess at everything that self-tuning learns. Frequencies are in cycles a symbol.
struct Hypothesis {
    std::vector<double> tap_powers;
    double noise_variance = 0, doppler = 0, frequency = 0;
    /// Symbol k meets the first tap at position k + delay.
    int delay = 0;

    int taps() const { return static_cast<int>(tap_powers.size()); }
    double total_power() const;
    double delay_variance() const;
    /// The noise that the filter is told: the measured, or more where the taps cannot be exact.
    double assumed_noise(const SelfTuningConfig& config) const;
    /// The model for a Kalman filter, with the fading that `doppler` describes.
    ChannelModel model(const SelfTuningConfig& config) const;
};

/// `config` with its fields checked and its filter resolved, as everything here needs it.
SelfTuningConfig resolved(SelfTuningConfig config);

/// The engine for one model, with `effort` times the particles.
std::shared_ptr<Equalizer> make_engine(const SelfTuningConfig& config, const ChannelModel& model,
                                       int effort = 1);

/// An equalizer working under one hypothesis from some position on, with its recent past.
/// Everything here is indexed by position, whatever the delay.
class Run {
public:
    static constexpr Position kNever = INT64_MAX;

    /// A blind start.
    Run(const SelfTuningConfig& config, const SampleHistory& history, Hypothesis hypothesis,
        Position start);

    /// How a run takes over from another.
    struct Takeover {
        /// From `start` to `primed` it is told the other's decisions, turned by `turn`.
        Position start, primed;
        Complex turn = 1.0f;
        /// It has this many times the usual particles.
        int effort = 1;
        /// It takes no samples from here on.
        Position stop = kNever;
    };
    /// It keeps the other's count of symbols, and its carrier.
    Run(const Run& other, Hypothesis hypothesis, const Takeover& takeover);

    int effort() const { return effort_; }
    const Hypothesis& hypothesis() const { return hypothesis_; }
    /// Changes all but the number of taps.
    void retune(const Hypothesis& hypothesis);
    void set_frequency(double frequency) { hypothesis_.frequency = frequency; }
    void set_delay(int delay) { hypothesis_.delay = delay; }

    Position begin() const { return begin_; }
    /// Symbols are decided up to here.
    Position decided() const { return begin_ + static_cast<Position>(results_.size()); }
    Position end() const { return begin_ + static_cast<Position>(results_.evidence.size()); }

    /// Equalizes up to the end of the history. Unless `in_full`, the channel is left as zeros.
    void catch_up(bool in_full = true);
    void finish() { engine_->finish(results_); }
    void forget_before(Position position);

    /// The log-likelihood of the samples. Beyond the range that it can track, it is hugely
    /// negative.
    double evidence(Position from, Position to) const;
    /// The evidence for each usable symbol, less that for white noise of the same power.
    double evidence_over_noise(Position from, Position to) const;
    /// The share of bits that the soft values expect to be wrong.
    double expected_error_rate(Position from, Position to) const;
    /// Whether there is a signal here that is being received.
    bool locked(Position from, Position to) const;

    struct Motion {
        /// How fast the taps turn, in cycles a symbol, and their energy over its expected value.
        double frequency = 0, strength = 0;
        /// In symbols: where their energy lies after the position of the symbol, and how far the
        /// whole response moved later.
        double centre = 0, slide = 0;
        /// The hypothesis's Doppler shift, and the variance of its taps' delays.
        double doppler = 0, spread = 0;
    };
    Motion motion(Position from, Position to) const;

    /// With the carrier offset removed.
    const Complex* samples(Position position) const {
        return samples_.data() + (position - begin_) * shape_.samples_per_symbol;
    }
    Complex symbol(Position position) const { return results_.symbols[position - begin_]; }
    /// The indices of the nearest points, after turning the symbols by `turn`.
    std::vector<int8_t> decisions(Position from, Position to, Complex turn = 1.0f) const;

    /// Appends decided outputs to `results`, with the channel padded to `channel_size`.
    void copy_to(Results& results, Position from, Position to, int channel_size) const;

private:
    Run(const SelfTuningConfig& config, const SampleHistory& history, Hypothesis hypothesis,
        Position start, int effort);
    ChannelModel engine_model() const;

    const SelfTuningConfig& config_;
    const SampleHistory& history_;
    Hypothesis hypothesis_;
    const int effort_;
    const std::shared_ptr<Equalizer> engine_;
    const StreamShape shape_;
    const Position start_;
    std::vector<int8_t> primer_;
    Position begin_, stop_ = kNever;
    std::complex<double> phasor_ = 1;
    std::vector<Complex> samples_;
    std::vector<int8_t> known_;
    Results results_;
};

}  // namespace gr::pfeq
