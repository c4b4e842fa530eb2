// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <deque>
#include <functional>
#include <string>
#include <vector>

namespace gr::pfeq {

/// Runs a receiver that turns samples into packets, and that may be written in Python. Unlike a
/// Python block, it owns its receiver and gives out the last packets of a finite stream.
class PacketBlock : public gr::block {
public:
    /// A PDU, and the bytes for each output. The PDU's dictionary also tags each first item.
    using Packet = std::pair<pmt::pmt_t, std::vector<std::string>>;
    /// Takes the bytes of the next samples, and whether they are the stream's last.
    using Receiver = std::function<std::vector<Packet>(const char*, size_t, bool)>;

    /// Output i has items of `item_sizes[i]` bytes, at most `longest[i]` to a packet. Their number
    /// is in the tag `length_tag`. The PDUs leave by the message port `port`; those of packets
    /// with no outputs at all leave by `message_port`, if it is named.
    PacketBlock(const std::string& name, Receiver receiver, int input_size,
                const std::vector<int>& item_sizes, const std::vector<int>& longest,
                const std::string& length_tag, const std::string& port,
                const std::string& message_port = "");

    bool start() override;
    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void take(const void* samples, int count);
    /// Writes what fits of the first packet, and returns whether that was the rest of it.
    bool give(size_t space, gr_vector_void_star& outputs);
    void add_tags(int output, const pmt::pmt_t& about, size_t length);

    const Receiver receiver_;
    const pmt::pmt_t length_tag_, port_, message_port_;
    std::deque<Packet> packets_;
    /// How many items of the first packet have gone to each output that has so many.
    size_t given_ = 0;
    std::vector<bool> in_use_;
    bool ended_ = false;
};

}  // namespace gr::pfeq
