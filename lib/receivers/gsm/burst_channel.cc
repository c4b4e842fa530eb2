// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/burst_channel.h"

#include "simd/wide_vectors.h"

namespace gr::pfeq::gsm {
namespace {

/// Single precision and the linear model of the modulation resolve no less.
constexpr float kLeastNoise = 1e-4f;
/// A prior can be as good as singular.
constexpr double kLeastPivot = 1e-12;
/// The synchronisation burst has the longest training.
constexpr int kMostTrainingRows = 64 + 2;

/// Paths anywhere in the window, most likely near its centre, seen through a bell-shaped pulse.
const BandMatrix& any_channel() {
    static const auto covariance = [] {
        constexpr double kPulseWidth = 0.65, kDelaySpread = 2.5, kRough = 0.02;
        BandMatrix sum(kTaps);
        double trace = 0;
        for (double delay = 0; delay <= kTaps - 1; delay += 0.25) {
            const double power = std::exp(-std::abs(delay - kCentreTap) / kDelaySpread);
            const auto pulse = [&](int tap) {
                return std::exp(-0.5 * std::pow((tap - delay) / kPulseWidth, 2));
            };
            for (int i = 0; i < kTaps; ++i) {
                for (int d = 1; i + d < kTaps; ++d)
                    sum.row(i)[d] += power * pulse(i + d) * pulse(i);
                const double own = power * pulse(i) * pulse(i) * (1 + kRough);
                sum.row(i)[0] += own;
                trace += own;
            }
        }
        sum.scale(1 / trace);
        return sum;
    }();
    return covariance;
}

using Block = std::array<Taps, kTaps>;

/// Entry i, j is the sum over `rows` rows k from `first` on of conj(a[k - i]) b[k - j]. Along a
/// diagonal, one product enters that sum and one leaves.
Block gram(const Symbols& a, const Symbols& b, int first, int rows) {
    // One diagonal at a time: GCC 12 miscompiles the same recursion taken row by row.
    Block sums;
    for (int offset = 1 - kTaps; offset < kTaps; ++offset) {
        int i = std::max(offset, 0), j = std::max(-offset, 0);
        Complex sum = correlate(&b[first - j], &a[first - i], rows);
        sums[i][j] = sum;
        for (++i, ++j; i < kTaps && j < kTaps; ++i, ++j) {
            sum += std::conj(a[first - i]) * b[first - j] -
                   std::conj(a[first + rows - i]) * b[first + rows - j];
            sums[i][j] = sum;
        }
    }
    return sums;
}

Symbols times_time(Symbols symbols) {
    for (int n = 0; n < kBurstSymbols; ++n) symbols[n] *= BurstChannel::time(n);
    return symbols;
}

}  // namespace

float BurstChannel::delay() const {
    float moment = 0;
    for (int i = 0; i < kTaps; ++i) moment += (i - kCentreTap) * std::norm(taps[i]);
    return moment / (power() + 1e-9f);
}

PFEQ_WIDE_VECTORS void BurstChannel::subtract(const Symbols& symbols, int first, int end,
                                              Received& samples) const {
    // Real and imaginary parts apart, which lets the compiler vectorise.
    std::array<float, kBurstRows> re, im, times, sum_re{}, sum_im{};
    for (int n = first; n < end; ++n) {
        re[n] = symbols[n].real();
        im[n] = symbols[n].imag();
        times[n] = time(n);
    }
    for (int i = 0; i < kTaps; ++i) {
        const Complex tap = taps[i], change = slope[i];
        for (int n = first; n < end; ++n) {
            const float tap_re = tap.real() + change.real() * times[n];
            const float tap_im = tap.imag() + change.imag() * times[n];
            sum_re[n + i] += tap_re * re[n] - tap_im * im[n];
            sum_im[n + i] += tap_re * im[n] + tap_im * re[n];
        }
    }
    for (int k = first; k < end + kTaps - 1; ++k) samples[k] -= Complex(sum_re[k], sum_im[k]);
}

DelayProfile::DelayProfile() : all_{any_channel(), 1} {}

void DelayProfile::Average::add(const BandMatrix& value, int memory) {
    count = std::min(count + 1, memory);
    mean.blend(value, 1.0 / count);
}

void DelayProfile::learn(int timeslot, const Taps& taps) {
    const float scale = 1 / (energy(taps.data(), kTaps) + 1e-9f);
    BandMatrix outer(kTaps);
    for (int i = 0; i < kTaps; ++i) {
        for (int j = i; j < kTaps; ++j) outer.row(i)[j - i] = taps[i] * std::conj(taps[j]) * scale;
    }
    all_.add(outer, 128);
    slots_[timeslot].add(outer, 32);
}

BandMatrix DelayProfile::covariance(int timeslot) const {
    // Neighbouring bursts fade together, so the first ones say less than their number suggests.
    constexpr double kPooledBursts = 8, kLeastPriorShare = 0.02;
    BandMatrix mixed = all_.mean;
    const Average& own = slots_[timeslot];
    mixed.blend(own.mean, own.count / (own.count + kPooledBursts));
    mixed.blend(any_channel(), kLeastPriorShare + 4.0 / (all_.count + 8));
    return mixed;
}

ChannelEstimator::ChannelEstimator(const Received& samples, BandMatrix covariance, float noise,
                                   float slope_variance)
    : samples_(samples),
      noise_(std::clamp(noise, kLeastNoise, 0.8f)),
      slope_variance_(slope_variance) {
    covariance.scale(1.0 - noise_);
    for (int i = 0; i < kTaps; ++i) tap_powers_[i] = covariance.row(i)[0].real();
    covariance.factor(kLeastPivot);
    precision_ = covariance.inverse();
    prior_log_determinant_ = covariance.log_determinant();
}

PFEQ_WIDE_VECTORS ChannelEstimator::Fit ChannelEstimator::from_training(
    const BurstFormat& format) const {
    const int first = format.training_start + kCentreTap - 1;
    const int rows = format.training_end - format.training_start + 2;
    BandMatrix regressors(rows, kTaps);
    double weights[kMostTrainingRows];
    std::array<std::complex<double>, kTaps> projection{};
    double misfit = 0, log_determinant = prior_log_determinant_;
    for (int r = 0; r < rows; ++r) {
        // Data that reach into a row count as its noise.
        double variance = noise_;
        for (int i = 0; i < kTaps; ++i) {
            const Complex symbol = format.symbols[first + r - i];
            regressors.row(r)[i] = symbol;
            if (symbol == Complex{}) variance += tap_powers_[i];
        }
        weights[r] = 1 / variance;
        const std::complex<double> sample = samples_[first + r];
        for (int i = 0; i < kTaps; ++i) {
            projection[i] += std::conj(regressors.row(r)[i]) * (sample * weights[r]);
        }
        misfit += std::norm(sample) * weights[r];
        log_determinant += std::log(variance);
    }
    BandMatrix posterior = precision_;
    posterior.add_outer_products(regressors, weights);
    const auto taps = posterior.solve(projection);
    Fit fit;
    for (int i = 0; i < kTaps; ++i) {
        fit.channel.taps[i] = Complex(taps[i]);
        misfit -= (std::conj(projection[i]) * taps[i]).real();
    }
    // Each hypothesis gets its own best scale, so a wrong guess of the noise does little harm.
    misfit = std::max(misfit, 1e-9);
    const double as_noise = energy(&samples_[first], rows) + 1e-20;
    fit.evidence = static_cast<float>(rows * std::log(as_noise / misfit) - log_determinant -
                                      posterior.log_determinant());
    fit.channel.noise = noise_ * std::max(1.0f, static_cast<float>(misfit / rows));
    return fit;
}

PFEQ_WIDE_VECTORS BurstChannel ChannelEstimator::from_symbols(const Symbols& means, float noise,
                                                              Received& residual,
                                                              int margin) const {
    const int first = kFirstFullRow + margin, rows = kFullRows - 2 * margin;
    const Symbols ramped = times_time(means);
    const Block level = gram(means, means, first, rows), cross = gram(ramped, means, first, rows);
    const Block tilt = gram(ramped, ramped, first, rows);
    // Doubt about the symbols adds to the diagonal, as in expectation-maximisation.
    float variances = 0, tilted_variances = 0;
    for (int n = first - kCentreTap; n < first - kCentreTap + rows; ++n) {
        const float variance = std::max(0.0f, 1 - std::norm(means[n]));
        variances += variance;
        tilted_variances += variance * BurstChannel::time(n) * BurstChannel::time(n);
    }

    BandMatrix normal(2 * kTaps);
    std::array<std::complex<double>, 2 * kTaps> projection;
    using Double = std::complex<double>;
    const double weight = std::max(noise, kLeastNoise);
    for (int i = 0; i < kTaps; ++i) {
        Double *of_tap = normal.row(i), *of_slope = normal.row(kTaps + i);
        for (int j = 0; j < kTaps; ++j) of_tap[kTaps + j - i] = std::conj(cross[j][i]);
        for (int j = i; j < kTaps; ++j) {
            const Double prior = precision_.row(i)[j - i] * weight;
            of_tap[j - i] = Double(std::conj(level[j][i])) + prior;
            of_slope[j - i] = Double(std::conj(tilt[j][i])) + prior * (1.0 / slope_variance_);
        }
        of_tap[0] += variances;
        of_slope[0] += tilted_variances;
        projection[i] = correlate(&samples_[first], &means[first - i], rows);
        projection[kTaps + i] = correlate(&samples_[first], &ramped[first - i], rows);
    }
    const auto solution = normal.solve(projection);
    BurstChannel channel;
    for (int i = 0; i < kTaps; ++i) {
        channel.taps[i] = Complex(solution[i]);
        channel.slope[i] = Complex(solution[kTaps + i]);
    }
    residual = samples_;
    channel.subtract(means, 0, kBurstSymbols, residual);
    channel.noise = std::max(kLeastNoise, energy(&residual[first], rows) / (rows - kTaps / 2));
    return channel;
}

}  // namespace gr::pfeq::gsm
