// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include <optional>

// The detector of Kotecha and Djuric (2004), for flat fading whose AR coefficients are unknown:
//
//     y[k] = pulse[k] d[k] c[k] + noise,   c[k] = sum_j ar[j] c[k - 1 - j] + drive,
//
// where k counts samples, and d repeats each symbol samples_per_symbol times.

namespace gr::pfeq {

/// What the detector takes the noise to be.
enum class NoiseDensity {
    gaussian,
    /// Gaussian, but now and then far stronger.
    mixture,
    /// Laplace in each of the two parts.
    laplace,
};

/// What is left empty is learned. Values are in the units of the input.
struct HybridRlsConfig {
    Modulation alphabet;
    /// The pulse's gain at each sample of a symbol. Displaced raised cosines give all ones.
    std::vector<double> pulse = {1.0};
    int particles = 1000;
    int order = 2;

    /// The mean of the coefficients' prior, `order` of them. Without it the particles start from
    /// a wide range of Doppler shifts.
    std::vector<double> ar;
    /// Gives the first prior the covariance ar_variance * I, as in the paper. Without it the prior
    /// is about as wide as the fading is fast.
    std::optional<double> ar_variance;
    std::optional<double> drive_variance;
    /// The channel at the `order` samples before the first, the newest first.
    std::vector<Complex> first_channel;
    /// RLS's forgetting factor, for each sample.
    double forgetting = 0.9998;
    /// Whether the channel has a constant part, which RLS then learns too.
    bool rician = false;

    NoiseDensity noise = NoiseDensity::gaussian;
    /// For a mixture, that of the samples without an impulse.
    std::optional<double> noise_variance;
    double impulse_probability = 0.01;
    /// An impulse's variance over noise_variance.
    double impulse_ratio = 316;

    /// The paper draws each sample's symbol from its prior; the optimal proposal sums over it.
    SamplingSearch search;
    std::string simd;
};

/// After the channel at each of its samples, a symbol's entry of Results::channel has these, and
/// then the `order` coefficients. All are posterior means, and only the line of sight is complex.
enum LearnedFading {
    /// 1 where the particles were found to have lost the channel, and were started anew.
    kDiverged,
    /// The largest shift of the Jakes spectrum that fades as fast, in cycles a symbol.
    kDoppler,
    /// Zero unless the fading is Rician.
    kLineOfSight,
    kFirstCoefficient,
};

/// Results::estimates reports each divergence as a loss of lock.
/// Throws std::invalid_argument, naming the field at fault.
std::shared_ptr<Equalizer> make_equalizer(const HybridRlsConfig& config);

}  // namespace gr::pfeq
