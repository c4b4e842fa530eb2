// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/burst_channel.h"

#include "simd/wide_vectors.h"

namespace gr::pfeq::gsm {
namespace {

/// Single precision and the linear model of the modulation resolve no less.
constexpr float kLeastNoise = 1e-4f;
/// The synchronisation burst has the longest training.
constexpr int kMostTrainingRows = 64 + 2;

/// Paths anywhere in the window, most likely near its centre, seen through a bell-shaped pulse.
const Hermitian<kTaps>& any_channel() {
    static const auto covariance = [] {
        constexpr double kPulseWidth = 0.65, kDelaySpread = 2.5, kRough = 0.02;
        Hermitian<kTaps> sum{};
        double trace = 0;
        for (double delay = 0; delay <= kTaps - 1; delay += 0.25) {
            const double power = std::exp(-std::abs(delay - kCentreTap) / kDelaySpread);
            const auto pulse = [&](int tap) {
                return std::exp(-0.5 * std::pow((tap - delay) / kPulseWidth, 2));
            };
            for (int i = 0; i < kTaps; ++i) {
                for (int j = 0; j < i; ++j) sum[i][j] += power * pulse(i) * pulse(j);
                const double own = power * pulse(i) * pulse(i) * (1 + kRough);
                sum[i][i] += own;
                trace += own;
            }
        }
        for (auto& row : sum) {
            for (auto& value : row) value /= trace;
        }
        return sum;
    }();
    return covariance;
}

void blend(Hermitian<kTaps>& into, const Hermitian<kTaps>& other, double share) {
    for (int i = 0; i < kTaps; ++i) {
        for (int j = 0; j <= i; ++j) into[i][j] += share * (other[i][j] - into[i][j]);
    }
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

/// Returns the log of the matrix's determinant.
PFEQ_WIDE_VECTORS double invert(const Hermitian<kTaps>& matrix, Hermitian<kTaps>& inverse) {
    const Cholesky<kTaps> factors(matrix);
    inverse = factors.inverse();
    return factors.log_determinant();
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

void DelayProfile::Average::add(const Hermitian<kTaps>& value, int memory) {
    count = std::min(count + 1, memory);
    blend(mean, value, 1.0 / count);
}

void DelayProfile::learn(int timeslot, const Taps& taps) {
    const float scale = 1 / (energy(taps.data(), kTaps) + 1e-9f);
    Hermitian<kTaps> outer;
    for (int i = 0; i < kTaps; ++i) {
        for (int j = 0; j <= i; ++j) outer[i][j] = taps[i] * std::conj(taps[j]) * scale;
    }
    all_.add(outer, 128);
    slots_[timeslot].add(outer, 32);
}

Hermitian<kTaps> DelayProfile::covariance(int timeslot) const {
    // Neighbouring bursts fade together, so the first ones say less than their number suggests.
    constexpr double kPooledBursts = 8, kLeastDoubt = 0.02;
    Hermitian<kTaps> mixed = all_.mean;
    const Average& own = slots_[timeslot];
    blend(mixed, own.mean, own.count / (own.count + kPooledBursts));
    blend(mixed, any_channel(), kLeastDoubt + 4.0 / (all_.count + 8));
    return mixed;
}

ChannelEstimator::ChannelEstimator(const Received& samples, const Hermitian<kTaps>& covariance,
                                   float noise, float slope_variance)
    : samples_(samples),
      noise_(std::clamp(noise, kLeastNoise, 0.8f)),
      slope_variance_(slope_variance) {
    Hermitian<kTaps> scaled = covariance;
    for (int i = 0; i < kTaps; ++i) {
        for (int j = 0; j <= i; ++j) scaled[i][j] *= 1.0 - noise_;
        tap_powers_[i] = scaled[i][i].real();
    }
    prior_log_determinant_ = invert(scaled, precision_);
}

PFEQ_WIDE_VECTORS ChannelEstimator::Fit ChannelEstimator::from_training(
    const BurstFormat& format) const {
    const int first = format.training_start + kCentreTap - 1;
    const int rows = format.training_end - format.training_start + 2;
    SplitVector<kTaps> regressors[kMostTrainingRows];
    double weights[kMostTrainingRows];
    Vector<kTaps> projection{};
    double misfit = 0, log_determinant = prior_log_determinant_;
    for (int r = 0; r < rows; ++r) {
        // Data that reach into a row count as its noise.
        double variance = noise_;
        for (int i = 0; i < kTaps; ++i) {
            const Complex symbol = format.symbols[first + r - i];
            regressors[r].set(i, symbol);
            if (symbol == Complex{}) variance += tap_powers_[i];
        }
        weights[r] = 1 / variance;
        const std::complex<double> sample = samples_[first + r];
        for (int i = 0; i < kTaps; ++i) {
            projection[i] += std::conj(regressors[r][i]) * (sample * weights[r]);
        }
        misfit += std::norm(sample) * weights[r];
        log_determinant += std::log(variance);
    }
    Hermitian<kTaps> normal = precision_;
    for (int i = 0; i < kTaps; ++i) {
        SplitVector<kTaps> sum;
        sum.add_combination(regressors, 0, rows,
                            [&](int r) { return std::conj(regressors[r][i]) * weights[r]; });
        for (int j = 0; j <= i; ++j) normal[i][j] += sum[j];
    }
    const Cholesky<kTaps> posterior(normal);
    const Vector<kTaps> taps = posterior.solve(projection);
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
    float doubt = 0, tilted_doubt = 0;
    for (int n = first - kCentreTap; n < first - kCentreTap + rows; ++n) {
        const float variance = std::max(0.0f, 1 - std::norm(means[n]));
        doubt += variance;
        tilted_doubt += variance * BurstChannel::time(n) * BurstChannel::time(n);
    }

    Hermitian<2 * kTaps> normal;
    Vector<2 * kTaps> projection;
    using Double = std::complex<double>;
    const double weight = std::max(noise, kLeastNoise);
    for (int i = 0; i < kTaps; ++i) {
        for (int j = 0; j < kTaps; ++j) normal[kTaps + i][j] = cross[i][j];
        for (int j = 0; j <= i; ++j) {
            const Double prior = precision_[i][j] * weight;
            normal[i][j] = Double(level[i][j]) + prior;
            normal[kTaps + i][kTaps + j] = Double(tilt[i][j]) + prior * (1.0 / slope_variance_);
        }
        normal[i][i] += doubt;
        normal[kTaps + i][kTaps + i] += tilted_doubt;
        projection[i] = correlate(&samples_[first], &means[first - i], rows);
        projection[kTaps + i] = correlate(&samples_[first], &ramped[first - i], rows);
    }
    const Vector<2 * kTaps> solution = Cholesky<2 * kTaps>(normal).solve(projection);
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
