// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/oversampled_receiver_block.h>

#include <algorithm>
#include <cmath>

#include "blocks/ports.h"

namespace gr::pfeq {

OversampledReceiverBlock::OversampledReceiverBlock(const FrontendConfig& config, bool real_input)
    : gr::block("oversampled_receiver",
                gr::io_signature::make(1, 1, real_input ? sizeof(float) : sizeof(gr_complex)),
                gr::io_signature::make(1, 1, sizeof(gr_complex))),
      receiver_(config),
      real_input_(real_input),
      ratio_(config.output_rate / config.sample_rate) {
    // Stating a steep decimation would make the scheduler size the input buffer by it.
    set_relative_rate(std::max(ratio_, 1e-3));
    set_tag_propagation_policy(TPP_DONT);
}

void OversampledReceiverBlock::set_carrier(double carrier) {
    const gr::thread::scoped_lock lock(d_setlock);
    receiver_.set_carrier(carrier);
}

bool OversampledReceiverBlock::start() {
    if (ended_) {  // Otherwise this follows an unlock(), and the stream goes on.
        ready_.clear();
        tags_.clear();
        taken_ = given_ = 0;
        ended_ = false;
    }
    return true;
}

void OversampledReceiverBlock::forecast(int, gr_vector_int& required) {
    required[0] = !ready_.empty() || ended_ || input_ended(*this, 0) ? 0 : 1;
}

int OversampledReceiverBlock::general_work(int space, gr_vector_int& available,
                                           gr_vector_const_void_star& inputs,
                                           gr_vector_void_star& outputs) {
    const gr::thread::scoped_lock lock(d_setlock);
    if (ready_.empty() && !ended_) {
        take(inputs[0], static_cast<size_t>(std::min<double>(available[0], space / ratio_ + 1)));
        ended_ = input_ended(*this, 0);
        if (ended_) receiver_.finish(ready_);
    }
    if (ready_.empty()) return ended_ ? WORK_DONE : 0;
    const size_t count = std::min<size_t>(space, ready_.size());
    std::copy_n(ready_.begin(), count, static_cast<gr_complex*>(outputs[0]));
    ready_.erase(ready_.begin(), ready_.begin() + count);
    give_tags(count);
    return static_cast<int>(count);
}

void OversampledReceiverBlock::take(const void* samples, size_t count) {
    for (gr::tag_t& tag : next_tags(*this, count)) {
        const uint64_t sample = taken_ + (tag.offset - nitems_read(0));
        tag.offset = std::llround(static_cast<double>(sample) * ratio_);
        tags_.push_back(tag);
    }
    if (real_input_) {
        receiver_.process(static_cast<const float*>(samples), count, ready_);
    } else {
        receiver_.process(static_cast<const gr_complex*>(samples), count, ready_);
    }
    taken_ += count;
    consume(0, static_cast<int>(count));
}

void OversampledReceiverBlock::give_tags(size_t count) {
    const bool last = ended_ && ready_.empty();
    for (; !tags_.empty() && (last || tags_[0].offset < given_ + count); tags_.pop_front()) {
        gr::tag_t& tag = tags_[0];
        tag.offset = nitems_written(0) + std::min<uint64_t>(tag.offset - given_, count - 1);
        add_item_tag(0, tag);
    }
    given_ += count;
}

}  // namespace gr::pfeq
