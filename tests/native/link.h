// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include <initializer_list>

#include "base/random.h"

// Random links, for tests that hold over many of them.

namespace gr::pfeq::test {

/// `usual`, times the environment variable PFEQ_CASES. Each case has its number for a seed.
int cases(int usual);

class Draw {
public:
    explicit Draw(int seed) : random_(seed) {}

    double uniform(double low = 0, double high = 1) {
        return low + (high - low) * random_.uniform();
    }
    /// As likely in each decade.
    double ratio(double low, double high) { return low * std::pow(high / low, uniform()); }
    /// Both ends included, and the small more often than the large.
    int size(int low, int high) { return low - 1 + static_cast<int>(ratio(1, high - low + 2)); }
    int below(int count) { return static_cast<int>(uniform(0, count)); }
    bool chance(double probability = 0.5) { return uniform() < probability; }
    Complex gaussian(double variance);
    Alphabet alphabet(int most_points);

    template <class T>
    T one_of(std::initializer_list<T> choices) {
        return choices.begin()[below(choices.size())];
    }

private:
    Random random_;
};

struct LinkLimits {
    int points = kMaxPoints, taps = 4, samples_per_symbol = 3;
    double least_noise = 1e-3, most_noise = 0.3;
    double most_doppler = 0.03;
    int least_taps = 1, least_samples = 1;
    int transmitters = 1;
};

/// Taps that fade, each as the sum of two rays, at a level far from 1.
struct Link {
    Link(Draw& draw, const LinkLimits& limits, int symbols);

    int length() const { return static_cast<int>(sent.size()) / transmitters; }
    int taps() const { return static_cast<int>(model.tap_powers.size()); }
    /// Lets the receiver know the first `count` symbols.
    void train(int count);
    Input piece(int first, int count) const;
    /// The taps at the first symbol.
    KnownTaps first_taps() const;

    Alphabet alphabet;
    int samples_per_symbol, transmitters;
    ChannelModel model;
    /// For each symbol, each transmitter's in turn.
    std::vector<int8_t> sent, known;
    std::vector<Complex> samples;
    /// For each symbol, in the order of Results::channel.
    std::vector<Complex> channel;
};

/// Runs the whole of `link` in one piece.
Results equalize(Equalizer& equalizer, const Link& link);

}  // namespace gr::pfeq::test
