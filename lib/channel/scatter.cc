// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/scatter.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/require.h"
#include "channel/noise.h"
#include "dsp/band_matrix.h"
#include "model/fading_dynamics.h"

namespace gr::pfeq::channel {
namespace {

/// A spline's images of the fastest wave are then (1/7)^4, or 68 dB, down.
constexpr int kKnotsPerCycle = 8;
constexpr int kJakesReach = 32 * kKnotsPerCycle, kGaussianReach = 2 * kKnotsPerCycle;

/// Densities take their frequency in units of the Doppler, and have any scale.
double gaussian_density(double frequency) {
    return std::exp(-2 * frequency * frequency);
}

/// Waves from all round, each blurred by 1% of the Doppler so that the filter can end.
double jakes_density(double frequency) {
    constexpr int kAngles = 512;
    double sum = 0;
    for (int a = 0; a < kAngles; ++a) {
        const double distance = (frequency - std::cos(M_PI * (a + 0.5) / kAngles)) / 0.01;
        if (std::abs(distance) < 10) sum += std::exp(-distance * distance / 2);
    }
    return sum;
}

/// The filter that turns white knots into a spline of unit power whose spectrum is `density`, which
/// is even and ends at `edge`.
std::vector<float> design_filter(double (*density)(double), double edge, int reach) {
    const double spacing = kKnotsPerCycle / (4.0 * reach);
    std::vector<double> sums(2 * reach + 1);
    double power = 0;
    for (double frequency = spacing / 2; frequency < edge; frequency += spacing) {
        const double angle = 2 * M_PI * frequency / kKnotsPerCycle, level = density(frequency);
        const double spline_droop = std::pow(std::sin(angle / 2) / (angle / 2), 4);
        for (int i = -reach; i <= reach; ++i) {
            sums[i + reach] += std::sqrt(level) / spline_droop * std::cos(angle * i);
        }
        power += level;
    }
    // By Parseval's theorem, over the transform's 4 reach points.
    const double scale = 1 / std::sqrt(2 * reach * power);
    std::vector<float> filter;
    for (double sum : sums) filter.push_back(static_cast<float>(sum * scale));
    return filter;
}

const std::vector<float>& doppler_filter(Spectrum spectrum) {
    static const auto jakes = design_filter(jakes_density, 1.1, kJakesReach);
    static const auto gaussian = design_filter(gaussian_density, 3.5, kGaussianReach);
    return spectrum == Spectrum::jakes ? jakes : gaussian;
}

/// Filtered noise at a few knots for each Doppler cycle, joined by a spline. The Doppler is only
/// the speed at which the spline is read, so it can be tiny, or change, at no cost.
class FilteredScatter final : public Scatter {
public:
    FilteredScatter(Spectrum spectrum, double power, const Kernels& kernels, uint64_t seed)
        : filter_(doppler_filter(spectrum)),
          memory_(static_cast<int>(filter_.size()) - 1),
          kernels_(kernels),
          random_(seed) {
        for (float& weight : filter_) weight *= static_cast<float>(std::sqrt(power));
    }

    void restart() override {
        draw_gaussian(kernels_, random_, white_ + kBatch, memory_);
        next_batch();
        position_ = kShared;
    }

    void generate(double doppler, Planes out, int count) override {
        const double step = doppler * kKnotsPerCycle, samples_per_knot = 1 / std::max(step, 1e-30);
        const double start = position_;
        int passed = 0;  // The knots of the batches that this call has used up.
        for (int k = 0; k < count;) {
            const double position = start + k * step;
            const int knot = static_cast<int>(position);
            for (; knot - passed >= kBatch; passed += kBatch) next_batch();
            const double crossing = std::min<double>((knot + 1 - start) * samples_per_knot, count);
            const int end = std::clamp(static_cast<int>(crossing) + 1, k + 1, count);
            kernels_.spline(knots_ + (knot - passed), static_cast<float>(position - knot),
                            static_cast<float>(step), out + k, end - k);
            k = end;
        }
        position_ = start + count * step - passed;
    }

private:
    static constexpr int kBatch = 64;
    /// A piece of the spline needs four knots, so each batch keeps three of the last.
    static constexpr int kShared = 3;

    void next_batch() {
        for (float* part : {white_.re, white_.im}) std::copy_n(part + kBatch, memory_, part);
        for (float* part : {knots_.re, knots_.im}) std::copy_n(part + kBatch, kShared, part);
        draw_gaussian(kernels_, random_, white_ + memory_, kBatch);
        kernels_.correlate(white_ + 0, filter_.data(), memory_ + 1, knots_ + kShared, kBatch);
    }

    std::vector<float> filter_;
    const int memory_;
    const Kernels kernels_;
    Random random_;
    PlaneArray<2 * kJakesReach + kBatch> white_;
    PlaneArray<kShared + kBatch> knots_;
    double position_ = 0;
};

/// The very process that the Kalman trackers assume.
class ArScatter final : public Scatter {
public:
    ArScatter(const Fading& fading, double power, const Kernels& kernels, uint64_t seed)
        : kernels_(kernels), random_(seed) {
        require_range("sps", fading.ar_samples, 1, 1024);
        const FadingDynamics given = fading_dynamics(fading.ar);
        dynamics_ = fading_dynamics(oversample_ar(fading.ar, fading.ar_samples));
        double drive_variance = power * dynamics_.drive_variance;
        if (fading.drive_variance) {
            require(0 <= *fading.drive_variance && *fading.drive_variance <= 1e12,
                    "drive_variance must be from 0 to 1e12");
            // Shorter steps share out the drive; a random walk shares it evenly.
            drive_variance =
                *fading.drive_variance * (given.drive_variance > 0
                                              ? dynamics_.drive_variance / given.drive_variance
                                              : 1.0 / fading.ar_samples);
        }
        drive_ = std::sqrt(drive_variance);
        for (int a = 0; a < dynamics_.order; ++a) {
            for (int b = a; b < dynamics_.order; ++b)
                root_.row(a)[b - a] = power * dynamics_.covariance[a][b];
        }
        root_.factor(std::numeric_limits<double>::min());
    }

    void restart() override {
        PlaneArray<kMaxArOrder> white;
        draw_gaussian(kernels_, random_, white + 0, kMaxArOrder);
        for (int a = 0; a < dynamics_.order; ++a) {
            state_[a] = 0;
            for (int b = 0; b <= a; ++b)
                state_[a] += root_.row(b)[a - b] * Value(white.re[b], white.im[b]);
        }
    }

    void generate(double, Planes out, int count) override {
        draw_gaussian(kernels_, random_, out, count);
        if (dynamics_.order == 1) filter<1>(out, count);
        if (dynamics_.order == 2) filter<2>(out, count);
        if (dynamics_.order == 3) filter<3>(out, count);
    }

private:
    using Value = std::complex<double>;

    /// Replaces the drive in `values` with the gains.
    template <int kOrder>
    void filter(Planes values, int count) {
        for (int k = 0; k < count; ++k) {
            Value change = drive_ * Value(values.re[k], values.im[k]);
            values.re[k] = static_cast<float>(state_[0].real());
            values.im[k] = static_cast<float>(state_[0].imag());
            for (int a = 0; a < kOrder; ++a) change += dynamics_.feedback[a] * state_[a];
            for (int a = kOrder - 1; a >= 0; --a) change = state_[a] += change;
        }
    }

    const Kernels kernels_;
    Random random_;
    FadingDynamics dynamics_;
    double drive_ = 0;
    /// The stationary covariance, factored.
    Band<double> root_{kMaxArOrder};
    Value state_[kMaxArOrder];
};

}  // namespace

std::unique_ptr<Scatter> make_scatter(const Fading& fading, double power, const Kernels& kernels,
                                      uint64_t seed) {
    if (fading.spectrum == Spectrum::ar) {
        return std::make_unique<ArScatter>(fading, power, kernels, seed);
    }
    return std::make_unique<FilteredScatter>(fading.spectrum, power, kernels, seed);
}

}  // namespace gr::pfeq::channel
