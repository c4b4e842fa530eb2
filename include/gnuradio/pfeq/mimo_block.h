// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pfeq/burst_stream.h>
#include <gnuradio/pfeq/mimo.h>

namespace gr::pfeq {

/// A MimoEqualizer as a GNU Radio block, with an input for each receiver.
///
/// The outputs are the symbols of each transmitter, then the bits of each, the soft bits of each,
/// and the channel as [receiver][transmitter][tap], the effective size and the evidence. In all
/// else it is like EqualizerBlock. It reads the tags of the first input.
class MimoBlock : virtual public gr::block {
public:
    using sptr = std::shared_ptr<MimoBlock>;

    /// `training` and `frame` are as in BurstLayout, with each transmitter's entry in turn.
    static sptr make(std::shared_ptr<Equalizer> equalizer, int receivers,
                     std::vector<int8_t> training = {}, std::vector<int8_t> frame = {},
                     const std::string& training_tag = "", double baud = 1);
    static sptr make(const BurstLayout& layout, std::shared_ptr<Equalizer> equalizer, int receivers,
                     const std::string& training_tag = "", double baud = 1);
};

}  // namespace gr::pfeq
