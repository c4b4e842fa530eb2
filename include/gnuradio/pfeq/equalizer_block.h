// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pfeq/burst_stream.h>

namespace gr::pfeq {

/// Any Equalizer as a GNU Radio block.
///
/// N samples give N / sps symbols, the last ones when the input ends. A tag comes out on the symbol
/// that holds its sample, at every output. The message input `set_taps` replaces known taps, and
/// the message output `estimate` tells what a self-tuning equalizer has learned.
class EqualizerBlock : virtual public gr::block {
public:
    using sptr = std::shared_ptr<EqualizerBlock>;

    /// The fields of Results, and the hard bits, one a byte. Only those in use are worked out.
    enum Output { kSymbols, kBits, kLlr, kChannel, kEffectiveSize, kEvidence, kOutputs };

    /// The equalizer starts afresh at each tag with the key `training_tag`, and is blind before the
    /// first. Without a key, `layout` describes the stream from its first sample.
    /// `baud` turns the estimates into hertz.
    static sptr make(std::shared_ptr<Equalizer> equalizer, const BurstLayout& layout = {},
                     const std::string& training_tag = "", double baud = 1);

    /// Any thread may call these. They throw std::invalid_argument, and then change nothing.
    virtual void set_model(const ChannelModel& model) = 0;
    virtual void set_taps(const std::vector<Complex>& taps) = 0;
    /// No symbol is lost, but the new equalizer has to find the channel for itself.
    virtual void set_equalizer(std::shared_ptr<Equalizer> equalizer) = 0;
};

}  // namespace gr::pfeq
