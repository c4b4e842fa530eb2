// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/fading_block.h>

#include <gnuradio/io_signature.h>

#include <algorithm>

#include "base/require.h"
#include "blocks/ports.h"

namespace gr::pfeq {
namespace {

/// A buffer holds at least a page's worth of vectors whose size does not divide a page.
constexpr int kMaxTapVector = 8192;

gr::io_signature::sptr make_outputs(const FadingChannel& channel, int true_taps) {
    std::vector<int> sizes(channel.receivers(), sizeof(Complex));
    if (true_taps) {
        const int links = channel.receivers() * channel.transmitters();
        require(true_taps >= channel.tap_count(),
                "this channel has " + std::to_string(channel.tap_count()) +
                    " taps: make true_taps at least that, or 0 for no output");
        require_range("true_taps", true_taps, 0, kMaxTapVector / links);
        sizes.push_back(links * true_taps * sizeof(Complex));
    }
    return gr::io_signature::makev(channel.receivers(), static_cast<int>(sizes.size()), sizes);
}

}  // namespace

FadingBlock::FadingBlock(std::shared_ptr<FadingChannel> channel, int true_taps,
                         const std::string& burst_tag)
    : gr::sync_block(
          "fading_channel",
          gr::io_signature::make(channel->transmitters(), channel->transmitters(), sizeof(Complex)),
          make_outputs(*channel, true_taps)),
      channel_(std::move(channel)),
      true_taps_(true_taps),
      burst_tag_(tag_key(burst_tag)) {
    set_tag_propagation_policy(TPP_DONT);
}

void FadingBlock::set_doppler(double doppler) {
    const gr::thread::scoped_lock lock(d_setlock);
    channel_->set_doppler(doppler);
}

void FadingBlock::set_noise_variance(double variance) {
    const gr::thread::scoped_lock lock(d_setlock);
    channel_->set_noise_variance(variance);
}

bool FadingBlock::ends_within(int count) const {
    for (int port = 0; port < channel_->transmitters(); ++port) {
        if (input_ended(*this, port, count)) return true;
    }
    return false;
}

bool FadingBlock::has_tag_beyond(int count) {
    if (!delayed_.empty() && delayed_.back().offset >= nitems_written(0) + count) return true;
    std::vector<gr::tag_t> latest;
    get_tags_in_window(latest, 0, std::max(count - channel_->delay(), 0), count);
    return !latest.empty();
}

void FadingBlock::forecast(int count, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), count + (holding_ && !ends_within(count)));
}

int FadingBlock::general_work(int space, gr_vector_int& available,
                              gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    const int least = *std::min_element(available.begin(), available.end());
    int count = std::min(space, least);
    // Should the stream end here, a tag that is still on its way needs a sample to go on.
    const bool is_last = ends_within(count);
    holding_ = count == least && !is_last && has_tag_beyond(count);
    count = work(count - holding_, inputs, outputs);
    give_tags(count, is_last, outputs.size());
    consume_each(count);
    return count;
}

void FadingBlock::give_tags(int count, bool is_last, size_t ports) {
    const uint64_t end = nitems_written(0) + count;
    for (; !delayed_.empty() && (is_last || delayed_[0].offset < end); delayed_.pop_front()) {
        delayed_[0].offset = std::min(delayed_[0].offset, end - 1);
        for (unsigned port = 0; port < ports; ++port) add_item_tag(port, delayed_[0]);
    }
}

int FadingBlock::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    const gr::thread::scoped_lock lock(d_setlock);

    size_t done = 0;
    for (gr::tag_t& tag : next_tags(*this, count)) {
        if (pmt::eq(tag.key, burst_tag_)) {
            const size_t start = tag.offset - nitems_read(0);
            fade(inputs, outputs, done, start);
            channel_->new_burst();
            done = start;
        }
        tag.offset += channel_->delay();
        delayed_.push_back(tag);
    }
    fade(inputs, outputs, done, count);
    return count;
}

void FadingBlock::fade(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs,
                       size_t first, size_t end) {
    const size_t receivers = channel_->receivers();
    const Complex* sent[kMaxChannelAntennas];
    Complex* received[kMaxChannelAntennas];
    for (size_t t = 0; t < inputs.size(); ++t) {
        sent[t] = static_cast<const Complex*>(inputs[t]) + first;
    }
    for (size_t r = 0; r < receivers; ++r) received[r] = static_cast<Complex*>(outputs[r]) + first;
    Complex* taps = nullptr;
    if (outputs.size() > receivers) {
        taps =
            static_cast<Complex*>(outputs.back()) + first * receivers * inputs.size() * true_taps_;
    }
    channel_->process(sent, received, end - first, taps, true_taps_);
}

}  // namespace gr::pfeq
