// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

#include "receivers/gsm/sample_history.h"

namespace gr::pfeq::gsm {

/// Looks for frequency bursts: a tone a quarter of the symbol rate above the carrier.
///
/// A sliding Fourier transform gathers a whole burst's energy coherently, so it finds tones well
/// below the noise, and needs no threshold on the level.
class ToneDetector {
public:
    /// Samples between one look and the next.
    static constexpr int kHop = 64;
    static constexpr int kWindowHops = 9, kPeakHops = 4;
    /// A tone is reported this many samples after it starts.
    static constexpr int kDelay = (kWindowHops + kPeakHops) * kHop;

    struct Tone {
        /// Where it starts, to some tens of symbols.
        int64_t position;
        /// The carrier's offset in hertz.
        double carrier;
    };

    ToneDetector();

    /// Takes the kHop samples before `end`. A gap since the last call starts a new search.
    std::optional<Tone> step(SampleHistory& history, int64_t end);

private:
    static constexpr int kHopSymbols = kHop / kSamplesPerSymbol;
    static constexpr int kWindow = kWindowHops * kHopSymbols;
    /// Bins are the symbol rate / kPeriod apart, and cover 55 kHz to each side.
    static constexpr int kPeriod = 256, kSideBins = 52, kBins = 2 * kSideBins + 1;

    struct Hop {
        std::array<Complex, kHopSymbols> symbols;
        std::array<Complex, kBins> spectrum;
        float energy;
        Complex sum;
    };

    void transform(SampleHistory& history, int64_t end, Hop& hop) const;
    double refine_carrier() const;

    /// Each bin's wave over one period.
    std::vector<std::array<Complex, kPeriod>> waves_;
    std::array<Hop, kWindowHops> hops_{};
    int64_t next_end_ = 0, count_ = 0;

    /// The best window that has not been reported.
    struct {
        float share = 0;
        int bin = 0;
        int64_t end = 0;
        std::array<Complex, kWindow> symbols;
    } peak_;
    float last_share_ = 0;
};

}  // namespace gr::pfeq::gsm
