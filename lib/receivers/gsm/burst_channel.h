// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receivers/gsm/algebra.h"
#include "receivers/gsm/standard.h"

// A burst x is received as y[k] = sum_i h_i(k - i) x[k - i] + noise, scaled to a power of 1.

namespace gr::pfeq::gsm {

/// The rows in which every tap meets a symbol of this burst.
constexpr int kFirstFullRow = kTaps - 1, kFullRows = kBurstSymbols - kFirstFullRow;
/// The tap on which timing recovery holds the channel's centre of energy.
constexpr int kCentreTap = 5;

using Received = std::array<Complex, kBurstRows>;
using Taps = std::array<Complex, kTaps>;

/// A burst is short enough for each tap to fade along a straight line.
struct BurstChannel {
    /// In the middle of the burst, and the change from there to its end.
    Taps taps{}, slope{};
    float noise = 1;

    /// From -1 at the first symbol to 1 at the last.
    static float time(int symbol) { return symbol * (2.0f / (kBurstSymbols - 1)) - 1; }
    float power() const { return energy(taps.data(), kTaps); }
    /// In symbols after kCentreTap.
    float delay() const;
    /// Subtracts what the symbols from `first` to before `end` add to the samples.
    void subtract(const Symbols& symbols, int first, int end, Received& samples) const;
};

/// The covariance of the taps of earlier bursts, each scaled to a power of 1. Few of its directions
/// matter, so 26 training symbols are enough for kTaps taps.
class DelayProfile {
public:
    DelayProfile();
    void learn(int timeslot, const Taps& taps);
    BandMatrix covariance(int timeslot) const;

private:
    struct Average {
        BandMatrix mean{kTaps};
        int count = 0;
        void add(const BandMatrix& value, int memory);
    };

    /// Timeslots may differ, in timing or in antenna, so each has an average of its own too.
    Average all_;
    std::array<Average, kTimeslots> slots_;
};

/// Bayesian estimates of one burst's channel.
class ChannelEstimator {
public:
    /// `noise` is the expected noise, and `slope_variance` the expected energy of the slope.
    ChannelEstimator(const Received& samples, BandMatrix covariance, float noise,
                     float slope_variance);

    float slope_variance() const { return slope_variance_; }

    struct Fit {
        BurstChannel channel;
        /// The log of how much more likely the samples are with this training than as noise.
        float evidence;
    };

    /// From the training alone, which is too short to show the slope.
    Fit from_training(const BurstFormat& format) const;
    /// From the symbols' posterior means, leaving out `margin` rows at each end. Writes what the
    /// estimate does not explain to `residual`.
    BurstChannel from_symbols(const Symbols& means, float noise, Received& residual,
                              int margin = 0) const;

private:
    const Received& samples_;
    const float noise_, slope_variance_;
    BandMatrix precision_{0};
    std::array<double, kTaps> tap_powers_;
    double prior_log_determinant_;
};

struct Whitened {
    Received samples;
    BurstChannel channel;
};

/// A neighbouring carrier leaks in at one edge of the band. If `residual` shows such a colour, this
/// passes the samples and the channel through the filter that predicts it away.
Whitened whiten(const Received& samples, const BurstChannel& channel, const Received& residual);

}  // namespace gr::pfeq::gsm
