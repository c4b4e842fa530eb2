// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/carrier_guesses.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::pfeq {
namespace {

/// The samples from `from` on, at unit power, with zeros for the erased.
std::vector<Complex> normalised(const SampleHistory& history, Position from) {
    const float scale = static_cast<float>(1 / std::sqrt(history.level(from, history.end()).power));
    std::vector<Complex> samples(history.samples(from), history.samples(history.end()));
    for (Complex& sample : samples) sample = std::isfinite(sample.real()) ? sample * scale : 0;
    return samples;
}

/// The power at each of `frequencies`, in cycles a sample, averaged over stretches.
std::vector<float> spectrum(const std::vector<Complex>& samples, size_t stretch,
                            const std::vector<double>& frequencies) {
    // Horner's rule, for all frequencies side by side so that the compiler can vectorise it.
    const size_t count = frequencies.size();
    std::vector<float> powers(count), cosines, sines, re(count), im(count);
    for (double frequency : frequencies) {
        cosines.push_back(static_cast<float>(std::cos(2 * M_PI * frequency)));
        sines.push_back(static_cast<float>(std::sin(2 * M_PI * frequency)));
    }
    for (size_t n = 0; n < samples.size(); ++n) {
        const Complex sample = samples[n];
        for (size_t f = 0; f < count; ++f) {
            const float turned = re[f] * cosines[f] - im[f] * sines[f];
            im[f] = re[f] * sines[f] + im[f] * cosines[f] + sample.imag();
            re[f] = turned + sample.real();
        }
        if ((n + 1) % stretch != 0 && n + 1 != samples.size()) continue;
        for (size_t f = 0; f < count; ++f) {
            powers[f] += re[f] * re[f] + im[f] * im[f];
            re[f] = im[f] = 0;
        }
    }
    return powers;
}

}  // namespace

std::vector<double> guess_carriers(const SelfTuningConfig& config, const SampleHistory& history,
                                   Position from, int count) {
    constexpr int kStretch = 128;
    const int sps = config.filter.samples_per_symbol, order = config.filter.alphabet.rotations();
    std::vector<Complex> raised = normalised(history, from);
    for (Complex& sample : raised) {
        // Only the phase is multiplied, or the largest samples would drown the rest.
        const float power = std::norm(sample);
        Complex phase = sample / std::sqrt(power + 1e-12f);
        for (int done = 1; done < order; done *= 2) phase *= phase;
        sample = phase * power;
    }
    const double step = 0.5 / (kStretch * order);
    const int reach = static_cast<int>(config.max_frequency / step) + 2;
    std::vector<double> lines;
    for (int i = -reach; i <= reach; ++i) lines.push_back(i * step * order / sps);
    std::vector<float> powers = spectrum(raised, kStretch * sps, lines);

    std::vector<double> guesses;
    const int width = static_cast<int>(0.005 / step) + 1;
    while (static_cast<int>(guesses.size()) < count) {
        const int peak =
            static_cast<int>(std::max_element(powers.begin(), powers.end()) - powers.begin());
        if (!(powers[peak] > 0)) break;
        guesses.push_back((peak - reach) * step);
        std::fill(powers.begin() + std::max(peak - width, 0),
                  powers.begin() + std::min(peak + width, 2 * reach) + 1, 0.0f);
    }
    return guesses;
}

double resolve_carrier(const SelfTuningConfig& config, const SampleHistory& history, Position from,
                       double frequency) {
    const int sps = config.filter.samples_per_symbol;
    const double alike = 1.0 / config.filter.alphabet.rotations();
    const double other = frequency - std::copysign(alike, frequency);
    if (sps < 2 || std::abs(other) > 1.2 * config.max_frequency) return frequency;
    // Each candidate's band has a strip at one edge that the other's lacks. Whatever the channel
    // does, the wrong one's strip is beyond the pulse's roll-off, and holds only noise.
    constexpr int kPoints = 8;
    constexpr double kHalfWidth = 0.66;
    const std::vector<Complex> samples = normalised(history, from);
    const auto power_at_edge = [&](double centre, double outwards) {
        std::vector<double> strip;
        for (int i = 0; i < kPoints; ++i) {
            const double offset = kHalfWidth - alike * (i + 0.5) / kPoints;
            strip.push_back((centre + std::copysign(offset, outwards)) / sps);
        }
        const std::vector<float> powers = spectrum(samples, 64 * sps, strip);
        return std::accumulate(powers.begin(), powers.end(), 0.0);
    };
    return power_at_edge(other, -frequency) > power_at_edge(frequency, frequency) ? other
                                                                                  : frequency;
}

}  // namespace gr::pfeq
