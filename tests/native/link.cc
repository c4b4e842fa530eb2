// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace gr::pfeq::test {

int cases(int usual) {
    const char* factor = std::getenv("PFEQ_CASES");
    return std::max(1, static_cast<int>(usual * (factor ? std::atof(factor) : 1)));
}

Complex Draw::gaussian(double variance) {
    const double radius = std::sqrt(-variance * std::log(1 - uniform()));
    return Complex(std::polar(radius, uniform(0, 2 * M_PI)));
}

Alphabet Draw::alphabet(int most_points) {
    const int count = std::min(most_points, one_of({2, 2, 2, 4, 4, 8, 16}));
    const bool on_a_line = count <= 4 && chance(count == 2 ? 0.8 : 0.2);
    std::vector<Complex> points;
    std::vector<int32_t> gray;
    for (int i = 0; i < count; ++i) {
        const Complex square(i % 4 - 1.5f, i / 4 - 1.5f);
        const Complex circle(std::polar(1.0, M_PI * (2 * i + 0.5) / count));
        points.push_back(on_a_line ? 2.0f * i + 1 - count : count == 16 ? square : circle);
        gray.push_back(i ^ i >> 1);
    }
    return Alphabet(points, gray, count == 2 || (!on_a_line && count < 16) ? chance() : false);
}

Link::Link(Draw& draw, const LinkLimits& limits, int symbols)
    : alphabet(draw.alphabet(limits.points)),
      samples_per_symbol(draw.size(limits.least_samples, limits.samples_per_symbol)),
      transmitters(limits.transmitters),
      known(symbols * transmitters, kUnknown) {
    // Two and three taps have kernels of their own.
    const int wanted = draw.chance() ? 2 + draw.below(2) : draw.size(1, limits.taps);
    model.tap_powers.resize(std::clamp(wanted, limits.least_taps, limits.taps));
    const double level = draw.ratio(1e-6, 1e6);
    for (double& power : model.tap_powers) power = level * draw.ratio(0.1, 1);
    model.noise_variance = model.total_power() * draw.ratio(limits.least_noise, limits.most_noise);
    const double doppler = draw.chance(0.15) ? 0 : limits.most_doppler * draw.ratio(0.2, 1);
    model.ar = ar_from_doppler(doppler, draw.one_of({1, 2, 2, 2, 3}));

    const int per_delay = transmitters * samples_per_symbol, size = taps() * per_delay;
    channel.resize(symbols * size);
    for (int ray = 0; ray < 2 * size; ++ray) {
        const Complex gain = draw.gaussian(model.tap_powers[ray / 2 / per_delay] / 2);
        const float turn = 2 * M_PI * doppler * draw.uniform(-1, 1);
        for (int k = 0; k < symbols; ++k) {
            channel[k * size + ray / 2] += gain * std::polar(1.0f, turn * k);
        }
    }
    for (int k = 0; k < symbols; ++k) {
        for (int t = 0; t < transmitters; ++t) sent.push_back(draw.below(alphabet.size()));
        for (int p = 0; p < samples_per_symbol; ++p) {
            Complex sample = draw.gaussian(model.noise_variance);
            for (int j = 0; j < std::min(taps(), k + 1) * transmitters; ++j) {
                const int point = sent[(k - j / transmitters) * transmitters + j % transmitters];
                sample += channel[k * size + j * samples_per_symbol + p] * alphabet.points()[point];
            }
            samples.push_back(sample);
        }
    }
}

void Link::train(int count) {
    std::copy_n(sent.begin(), std::min(count, length()) * transmitters, known.begin());
}

Input Link::piece(int first, int count) const {
    return {samples.data() + first * samples_per_symbol, static_cast<size_t>(count),
            known.data() + first * transmitters};
}

KnownTaps Link::first_taps() const {
    return {{channel.begin(), channel.begin() + channel.size() / length()}, model.noise_variance};
}

Results equalize(Equalizer& equalizer, const Link& link) {
    Results results;
    equalizer.process(link.piece(0, link.length()), results);
    equalizer.finish(results);
    return results;
}

}  // namespace gr::pfeq::test
