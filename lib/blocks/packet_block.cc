// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/packet_block.h>

#include <algorithm>

#include "blocks/ports.h"

namespace gr::pfeq {

PacketBlock::PacketBlock(const std::string& name, Receiver receiver, int input_size,
                         const std::vector<int>& item_sizes, const std::vector<int>& longest,
                         const std::string& length_tag, const std::string& port,
                         const std::string& message_port)
    : gr::block(name, gr::io_signature::make(1, 1, input_size),
                gr::io_signature::makev(0, static_cast<int>(item_sizes.size()), item_sizes)),
      receiver_(std::move(receiver)),
      length_tag_(pmt::intern(length_tag)),
      port_(pmt::intern(port)),
      message_port_(pmt::intern(message_port)) {
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(port_);
    if (!message_port.empty()) message_port_register_out(message_port_);
    // A tagged stream block waits until a whole packet is in its buffer.
    for (size_t output = 0; output < longest.size(); ++output) {
        set_min_output_buffer(static_cast<int>(output), std::max(2 * longest[output] + 2, 4096));
    }
}

bool PacketBlock::start() {
    in_use_.clear();
    for (int output = 0; output < output_signature()->max_streams(); ++output) {
        in_use_.push_back(output_in_use(*this, output));
        // The scheduler has just set this, and in a second run would take it over the minimum.
        set_max_output_buffer(output, -1);
    }
    ended_ = false;
    return true;
}

void PacketBlock::forecast(int, gr_vector_int& required) {
    required[0] = !packets_.empty() || ended_ || input_ended(*this, 0) ? 0 : 1;
}

int PacketBlock::general_work(int space, gr_vector_int& available,
                              gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    if (packets_.empty() && !ended_) take(inputs[0], available[0]);
    if (packets_.empty()) return ended_ ? WORK_DONE : 0;
    if (give(space, outputs)) {
        message_port_pub(port_, packets_[0].first);
        packets_.pop_front();
        given_ = 0;
    }
    return WORK_CALLED_PRODUCE;
}

void PacketBlock::take(const void* samples, int count) {
    ended_ = input_ended(*this, 0, count);
    const size_t bytes = static_cast<size_t>(count) * input_signature()->sizeof_stream_item(0);
    try {
        for (Packet& packet : receiver_(static_cast<const char*>(samples), bytes, ended_)) {
            if (packet.second.empty() && has_msg_port(message_port_)) {
                message_port_pub(message_port_, packet.first);
            } else {
                packets_.push_back(std::move(packet));
            }
        }
    } catch (const std::exception& error) {  // Thrown from here, it would hang the flowgraph.
        d_logger->error("{:s}", error.what());
        ended_ = true;
    }
    consume(0, count);
}

bool PacketBlock::give(size_t space, gr_vector_void_star& outputs) {
    const auto& [pdu, contents] = packets_[0];
    bool whole = true;
    for (int output = 0; output < static_cast<int>(outputs.size()); ++output) {
        const size_t size = output_signature()->sizeof_stream_item(output);
        const size_t length = contents.at(output).size() / size;
        // An output that nobody reads gets one item: with none, the scheduler might sleep.
        const size_t wanted = in_use_[output] ? length : std::min<size_t>(length, 1);
        if (wanted <= given_) continue;
        if (given_ == 0 && in_use_[output]) add_tags(output, pmt::car(pdu), length);
        const size_t count = std::min(space, wanted - given_);
        contents[output].copy(static_cast<char*>(outputs[output]), count * size, given_ * size);
        produce(output, static_cast<int>(count));
        whole = whole && given_ + count == wanted;
    }
    given_ += space;
    return whole;
}

void PacketBlock::add_tags(int output, const pmt::pmt_t& about, size_t length) {
    const uint64_t first = nitems_written(output);
    add_item_tag(output, first, length_tag_, pmt::from_long(static_cast<long>(length)));
    for (pmt::pmt_t rest = pmt::dict_items(about); !pmt::is_null(rest); rest = pmt::cdr(rest)) {
        add_item_tag(output, first, pmt::caar(rest), pmt::cdar(rest));
    }
}

}  // namespace gr::pfeq
