// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/modulation.h>

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::pfeq {

constexpr int kMaxPaths = 64;
constexpr int kMaxPathDelay = 16384;
constexpr int kMaxChannelAntennas = 8;

struct Path {
    /// In samples; it need not be whole.
    double delay = 0;
    /// The mean of |gain|^2.
    double power = 1;
    /// The share of the power that arrives in one steady ray: 0 is Rayleigh fading.
    double direct_share = 0;
};

enum class Spectrum { jakes, gaussian, ar };

/// How the gain of each path moves. Paths, and links between antennas, fade independently.
struct Fading {
    Spectrum spectrum = Spectrum::jakes;
    /// In cycles a sample: Jakes's largest shift, or twice the Gaussian's standard deviation.
    double doppler = 0;
    /// The shift of the steady rays, as a share of `doppler`.
    double direct_doppler = 0;
    /// For Spectrum::ar: one step of these coefficients lasts `ar_samples` samples.
    std::vector<double> ar = {1.0};
    int ar_samples = 1;
    /// For Spectrum::ar: replaces the drive that would hold each path at the power it starts with.
    std::optional<double> drive_variance;
    /// After this many samples the channel is drawn afresh; 0 is never.
    size_t burst_length = 0;
};

enum class NoiseKind { gaussian, mixture, laplace };

struct Noise {
    NoiseKind kind = NoiseKind::gaussian;
    /// The mean of |noise|^2; for a mixture, in the samples that no impulse hits.
    double variance = 0;
    double impulse_probability = 0;
    /// The variance of an impulse, over `variance`.
    double impulse_ratio = 1;
};

struct FadingChannelConfig {
    std::vector<Path> paths = {Path{}};
    Fading fading;
    /// Optional, as [receiver][transmitter][path]: fixed gains, in place of powers and fading.
    std::vector<Complex> gains;
    Noise noise;
    int transmitters = 1;
    int receivers = 1;
    /// The length, which is even, of the windowed sinc that makes a fractional delay.
    int interpolator_taps = 16;
    uint64_t seed = 0;
    /// One of simd_targets(), or empty for the fastest.
    std::string simd;
};

/// y_r[k] = sum_t sum_i h_rti[k] x_t[k - i] + noise, from transmitters t to receivers r.
///
/// The output does not depend on how the input is cut, and the taps depend on neither the input nor
/// the noise. One thread at a time may use a channel.
class FadingChannel {
public:
    /// Throws std::invalid_argument, naming the field at fault.
    explicit FadingChannel(const FadingChannelConfig& config);
    ~FadingChannel();

    int transmitters() const;
    int receivers() const;
    /// The length of each link's impulse response.
    int tap_count() const;
    /// The samples that interpolation adds to every path: 0 if all their delays are whole.
    int delay() const;
    /// The mean of |h_i|^2 at the start of a burst, over all links.
    std::vector<double> tap_powers() const;

    /// Takes `count` samples from each transmitter and writes as many for each receiver. `taps` may
    /// be null, or gets [count][receiver][transmitter][tap_stride], padded with zeros.
    void process(const Complex* const* inputs, Complex* const* outputs, size_t count,
                 Complex* taps = nullptr, int tap_stride = 0);
    /// The next sample meets an independent channel.
    void new_burst();

    /// Takes effect within 256 samples, with no jump in the gains. Not for Spectrum::ar.
    void set_doppler(double doppler);
    void set_noise_variance(double variance);

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace gr::pfeq
