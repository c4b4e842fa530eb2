// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The stages that work on one sample at a time.

#include <gnuradio/pfeq/modulation.h>

#include <algorithm>
#include <cmath>

namespace gr::pfeq {

/// Multiplies by a falling phasor: a table of one period, turned as a whole for each next period.
/// No error builds up, and the inner loop vectorises.
class Mixer {
public:
    /// In cycles a sample.
    void tune(double frequency) {
        turn(used_);
        frequency_ = frequency;
        const std::complex<double> step = std::polar(1.0, -2 * M_PI * frequency);
        std::complex<double> phasor = 1;
        for (Complex& entry : table_) {
            entry = Complex(phasor);
            phasor *= step;
        }
    }

    void mix(Complex* samples, size_t count) {
        if (frequency_ == 0 && cycles_ == 0) return;
        while (count > 0) {
            const size_t run = std::min(count, kPeriod - used_);
            const Complex start = start_, *table = table_ + used_;
            for (size_t i = 0; i < run; ++i) samples[i] *= start * table[i];
            samples += run;
            count -= run;
            if ((used_ += run) == kPeriod) turn(kPeriod);
        }
    }

private:
    static constexpr size_t kPeriod = 128;

    void turn(size_t samples) {
        cycles_ += frequency_ * static_cast<double>(samples);
        cycles_ -= std::floor(cycles_);
        start_ = std::polar(1.0f, static_cast<float>(-2 * M_PI * cycles_));
        used_ = 0;
    }

    double frequency_ = 0, cycles_ = 0;
    Complex start_ = 1, table_[kPeriod];
    size_t used_ = 0;
};

/// A mean over `length` values that starts as the plain mean of those seen so far.
class Forgetting {
public:
    explicit Forgetting(double length) : length_(std::max(length, 1.0)) {}
    double next_weight() { return 1 / (seen_ = std::min(seen_ + 1, length_)); }

private:
    double length_, seen_ = 0;
};

/// Holds the mean power at 1, whatever the scale. Silence leaves the gain as it was.
class LevelControl {
public:
    explicit LevelControl(double samples) : slow_(samples), quick_(samples / 16) {}

    Complex apply(Complex sample) {
        const double power = std::norm(std::complex<double>(sample));
        if (power == 0) return sample;
        // Limiting each sample's weight keeps a spike from deafening the receiver, and still lets
        // the level rise exponentially. The quick mean does the same for a steep fall.
        const double counted = level_ > 0 ? std::min(power, kCrest * level_) : power;
        recent_ += quick_.next_weight() * (counted - recent_);
        level_ = std::min(level_ + slow_.next_weight() * (counted - level_), kCrest * recent_);
        return sample * static_cast<float>(1 / std::sqrt(std::max(level_, power / kCrest)));
    }

private:
    static constexpr double kCrest = 50;

    Forgetting slow_, quick_;
    double level_ = 0, recent_ = 0;
};

}  // namespace gr::pfeq
