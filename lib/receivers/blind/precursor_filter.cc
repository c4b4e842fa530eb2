// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/blind/precursor_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {
namespace {

constexpr int kGrid = 64;

/// In radians a sample, from 0 to pi.
double angle(int point) {
    return M_PI * (point + 0.5) / kGrid;
}

/// The phase of the minimum-phase pulse with `floor` added to its spectrum, by way of the cepstrum.
std::array<double, kGrid> minimum_phase(double rolloff, double floor) {
    std::array<double, kGrid> log_gain, phase{};
    for (int m = 0; m < kGrid; ++m) {
        const double past_edge = (angle(m) / M_PI - 0.5) / std::max(rolloff, 0.2);
        log_gain[m] =
            std::log(floor + (1 - std::sin(M_PI * std::clamp(past_edge, -0.5, 0.5))) / 2) / 2;
    }
    for (int n = 1; n < kGrid; ++n) {
        double cepstrum = 0;
        for (int m = 0; m < kGrid; ++m) cepstrum += log_gain[m] * std::cos(n * angle(m)) / kGrid;
        for (int m = 0; m < kGrid; ++m) phase[m] -= 2 * cepstrum * std::sin(n * angle(m));
    }
    return phase;
}

}  // namespace

PrecursorFilter::PrecursorFilter(double rolloff, double strength)
    : input(kBehind), rolloff_(rolloff), first_strength_(strength) {
    set_strength(strength);
}

void PrecursorFilter::set_strength(double strength) {
    strength_ = strength;
    centred_ = {};
    const auto phase = minimum_phase(rolloff_, 0.005 / std::pow(strength, 1.5));
    for (int j = 0; j < kLength; ++j) {
        for (int m = 0; m < kGrid; ++m) {
            centred_[j] +=
                static_cast<float>(std::cos(phase[m] + (kBehind - j) * angle(m)) / kGrid);
        }
    }
    tune(frequency_);
}

void PrecursorFilter::tune(double frequency) {
    frequency_ = frequency;
    for (int j = 0; j < kLength; ++j) {
        taps_[j] = centred_[j] * Complex(std::polar(1.0, M_PI * frequency * (kBehind - j)));
    }
}

void PrecursorFilter::run(std::vector<Complex>& output) {
    if (input.size() < kLength) return;
    const size_t count = input.size() - kLength + 1, first = output.size();
    output.resize(first + count);
    for (int j = 0; j < kLength; ++j) {
        const Complex tap = taps_[j];
        for (size_t n = 0; n < count; ++n) output[first + n] += tap * input[n + j];
    }
    input.erase(input.begin(), input.begin() + count);
}

void PrecursorFilter::finish(std::vector<Complex>& output) {
    input.resize(input.size() + kAhead);
    run(output);
    input.assign(kBehind, 0);
    frequency_ = 0;
    set_strength(first_strength_);
}

}  // namespace gr::pfeq
