// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/gsm.h>

// Frames and bursts, from 3GPP TS 45.002 and TS 45.004.

namespace gr::pfeq::gsm {

constexpr int kTimeslots = 8;
constexpr int kSlotSamples = 625;
constexpr int kFrameSamples = kTimeslots * kSlotSamples;
constexpr int kHyperframe = 26 * 51 * 2048;
constexpr int kTailSymbols = 3;
constexpr int kTrainingSequences = 8;

using Symbols = std::array<Complex, kBurstSymbols>;

/// What is known of a burst before it is received.
struct BurstFormat {
    BurstType type;
    int bits_per_symbol;
    int training_sequence;
    /// The known symbols in the middle. The data lie between them and the tails.
    int training_start, training_end;
    /// Each symbol is turned this many sixteenths of a turn further than the one before.
    int rotation;
    /// As sent, with their rotation; zero for data.
    Symbols symbols;

    /// The rotation of symbol `index`, which may be negative.
    Complex turn(int index) const { return kSixteenths[(index * rotation) & 15]; }
    int data_symbols() const { return training_start - kTailSymbols; }

    static const std::array<Complex, 16> kSixteenths;
};

const BurstFormat& normal_format(int training_sequence, int bits_per_symbol);
const BurstFormat& sync_format();
const BurstFormat& dummy_format();

/// What timeslot 0 carries in a frame: a frequency, a synchronisation or a normal burst.
BurstType control_burst_type(int frame_number);

}  // namespace gr::pfeq::gsm
