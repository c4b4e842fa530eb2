// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pfeq/equalizer.h>

#include <deque>

namespace gr::pfeq {

double snr_db(const ChannelEstimate& found);

/// A block's outputs for Results: it fills those that are in use, and puts tags on their symbols.
///
/// With several transmitters, kSymbols, kBits and kLlr each stand once for every one of them, and
/// a symbol here is a row of theirs.
class SymbolOutputs {
public:
    /// kReading is one float a symbol, which the block writes itself.
    enum Field { kSymbols, kBits, kLlr, kChannel, kEffectiveSize, kEvidence, kReading };

    static gr::io_signature::sptr signature(const std::vector<Field>& ports,
                                            const StreamShape& shape);

    SymbolOutputs(gr::block& block, std::vector<Field> ports, const StreamShape& shape,
                  double baud);

    /// Call it from the block's start().
    void start();
    bool in_use(int port) const { return in_use_[port]; }
    bool need_diagnostics() const;
    /// How many symbols fit in `space` items of every output.
    size_t room(int space) const;

    /// Keeps a tag, whose offset is the number of a symbol, until that symbol goes out.
    void hold(const gr::tag_t& tag) { tags_.push_back(tag); }
    void drop_tags() { tags_.clear(); }

    /// Writes and produces the first `count` symbols of `results`, which start at number `first`.
    void give(gr_vector_void_star& outputs, const Results& results, uint64_t first, size_t count);

    /// Sends the fields of Python's `Estimate`, in hertz, seconds and decibels, to `estimate`.
    void publish(const ChannelEstimate& found);

private:
    int items_per_symbol(int port) const;
    void write(int port, const Results& results, size_t count, void* output) const;

    gr::block& block_;
    const std::vector<Field> ports_;
    const StreamShape shape_;
    const double baud_;
    std::vector<bool> in_use_;
    std::deque<gr::tag_t> tags_;
};

}  // namespace gr::pfeq
