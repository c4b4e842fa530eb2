// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include <array>
#include <cmath>
#include <deque>

namespace gr::pfeq {

constexpr int kMaxBitsPerSymbol = 8;
static_assert(1 << kMaxBitsPerSymbol == kMaxPoints);

/// What is believed of one symbol before its samples are seen. A known symbol allows one point.
struct Prior {
    Prior() = default;
    /// That of a known point, or of none if there is no such point.
    Prior(const Modulation& modulation, int point) {
        if (point < 0 || point >= modulation.size()) return;
        known = point;
        symbol = modulation.points()[point];
    }
    /// That of entry `k` of the input.
    Prior(const Modulation& modulation, const Input& input, size_t k);

    bool allows(int point) const { return known == kUnknown || point == known; }

    /// Writes each point's log-probability over that of equal chances; for a differential
    /// modulation, each step's.
    void log_weights(const Modulation& modulation, float* weights) const;

    /// `symbol` as Input::known_symbols has it.
    Complex known_symbol() const { return known == kUnknown ? Complex(NAN, NAN) : symbol; }

    /// The point that was sent, or kUnknown.
    int known = kUnknown;
    /// Whether what was sent is no point at all. The nearest then stands in for it as `known`.
    bool foreign = false;
    /// Whether `bits` count.
    bool soft = false;
    Complex symbol;
    /// log P(1) / P(0), within kMaxLlr.
    std::array<float, kMaxBitsPerSymbol> bits{};
};

/// Throws std::invalid_argument if a symbol is complex where `modulation` is real().
void check_known_symbols(const Modulation& modulation, const Complex* symbols, size_t count);

/// For an equalizer without a search. Throws std::invalid_argument if there is a soft prior.
void refuse_prior(const Input& input, const char* method);

/// Puts known symbols that are no points into the results, in place of their stand-ins.
class ForeignSymbols {
public:
    /// Checks and notes the input's `count` entries, before they go to a search.
    void note(const Modulation& modulation, const Input& input, size_t count);
    /// The search has appended the symbols from `first` on.
    void restore(Results& results, size_t first);

private:
    uint64_t noted_ = 0, restored_ = 0;
    std::deque<std::pair<uint64_t, Complex>> waiting_;
};

}  // namespace gr::pfeq
