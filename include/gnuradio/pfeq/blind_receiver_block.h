// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pfeq/blind_receiver.h>

namespace gr::pfeq {

/// A BlindReceiver as a GNU Radio block. The last symbols come out when the input ends, and a tag
/// comes out within a few symbols of its sample. The message output `estimate` tells what it has
/// learned.
class BlindReceiverBlock : virtual public gr::block {
public:
    using sptr = std::shared_ptr<BlindReceiverBlock>;

    /// Bits and soft bits; then for each symbol its posterior mean, the taps, Es/N0 in decibels,
    /// and 1.0 or 0.0 for lock.
    enum Output { kBits, kLlr, kSymbols, kChannel, kSnr, kLock, kOutputs };

    static sptr make(const BlindReceiverConfig& config);

    /// Any thread may call this.
    virtual void set_carrier(double carrier) = 0;
};

}  // namespace gr::pfeq
