// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/tone_detector.h"

#include <numeric>

#include "receivers/gsm/algebra.h"
#include "receivers/gsm/standard.h"

namespace gr::pfeq::gsm {
namespace {

/// The share of a window's energy that one bin must hold: a tone 9 dB below the noise. Random data
/// seldom reach it, and then only cost a look for the synchronisation burst.
constexpr float kLeastShare = 0.11f;

}  // namespace

ToneDetector::ToneDetector() : waves_(kBins) {
    for (int bin = 0; bin < kBins; ++bin) {
        for (int k = 0; k < kPeriod; ++k) {
            waves_[bin][k] = Complex(std::polar(1.0, 2 * M_PI * (bin - kSideBins) * k / kPeriod));
        }
    }
}

void ToneDetector::transform(SampleHistory& history, int64_t end, Hop& hop) const {
    history.symbols(end - kHop, kHopSymbols, 0, 0, hop.symbols.data());
    hop.sum = std::accumulate(hop.symbols.begin(), hop.symbols.end(), Complex{});
    // Without GMSK's rotation, the tone is at the carrier's offset.
    for (int k = 0; k < kHopSymbols; ++k) hop.symbols[k] *= sync_format().turn(-k);
    hop.energy = energy(hop.symbols.data(), kHopSymbols);
    const int phase = static_cast<int>(count_ * kHopSymbols % kPeriod);
    for (int bin = 0; bin < kBins; ++bin) {
        hop.spectrum[bin] = correlate(hop.symbols.data(), &waves_[bin][phase], kHopSymbols);
    }
}

std::optional<ToneDetector::Tone> ToneDetector::step(SampleHistory& history, int64_t end) {
    if (end != next_end_) {
        hops_ = {};
        peak_.share = last_share_ = 0;
    }
    next_end_ = end + kHop;
    transform(history, end, hops_[count_ % kWindowHops]);
    ++count_;

    std::array<Complex, kBins> spectrum{};
    float total = 0;
    Complex sum = 0;
    for (const Hop& hop : hops_) {
        for (int bin = 0; bin < kBins; ++bin) spectrum[bin] += hop.spectrum[bin];
        total += hop.energy;
        sum += hop.sum;
    }
    // A radio's constant offset is not part of the signal, though a little of it leaks into bins.
    total -= 0.98f * std::norm(sum) / kWindow;
    const auto best = std::max_element(spectrum.begin(), spectrum.end(), [](Complex a, Complex b) {
        return std::norm(a) < std::norm(b);
    });
    const float share = total > 0 ? std::norm(*best) / (kWindow * total) : 0;
    if (share > std::max({kLeastShare, peak_.share, last_share_})) {
        peak_.share = share;
        peak_.bin = static_cast<int>(best - spectrum.begin());
        peak_.end = end;
        for (int i = 0; i < kWindowHops; ++i) {
            const auto& symbols = hops_[(count_ + i) % kWindowHops].symbols;
            std::copy(symbols.begin(), symbols.end(), &peak_.symbols[i * kHopSymbols]);
        }
    }
    last_share_ = share;
    if (peak_.share == 0 || end < peak_.end + kPeakHops * kHop) return std::nullopt;
    peak_.share = 0;
    return Tone{peak_.end - kWindowHops * kHop, refine_carrier()};
}

/// The peak of the periodogram, to 33 Hz.
double ToneDetector::refine_carrier() const {
    constexpr int kSteps = 32;
    double best_power = -1, best_frequency = 0;
    for (int i = -kSteps * 3 / 4; i <= kSteps * 3 / 4; ++i) {
        const double frequency = (peak_.bin - kSideBins + 1.0 * i / kSteps) / kPeriod;
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * frequency);
        std::complex<double> sum = 0;
        for (Complex symbol : peak_.symbols) sum = sum * step + std::complex<double>(symbol);
        if (std::norm(sum) > best_power) {
            best_power = std::norm(sum);
            best_frequency = frequency;
        }
    }
    return best_frequency * kSymbolRate;
}

}  // namespace gr::pfeq::gsm
