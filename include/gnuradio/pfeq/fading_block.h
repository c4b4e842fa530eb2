// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/fading_channel.h>
#include <gnuradio/sync_block.h>

#include <deque>

namespace gr::pfeq {

/// A FadingChannel with an input for each transmitter and an output for each receiver. The first
/// input's tags go to every output, later by FadingChannel::delay(), or on the last sample if
/// the stream ends sooner. So while a tag is on its way, the newest sample waits for the next.
class FadingBlock : public gr::sync_block {
public:
    /// With `true_taps` above 0, one more output carries vectors of
    /// [receiver][transmitter][true_taps]. A tag named `burst_tag` on the first input starts an
    /// independent channel.
    FadingBlock(std::shared_ptr<FadingChannel> channel, int true_taps = 0,
                const std::string& burst_tag = "");

    /// As FadingChannel's, and safe while the flowgraph runs.
    void set_doppler(double doppler);
    void set_noise_variance(double variance);

    void forecast(int count, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;
    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    /// Whether the stream has no more than `count` samples to come.
    bool ends_within(int count) const;
    bool has_tag_beyond(int count);
    void give_tags(int count, bool is_last, size_t ports);
    void fade(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs,
              size_t first, size_t end);

    const std::shared_ptr<FadingChannel> channel_;
    const int true_taps_;
    const pmt::pmt_t burst_tag_;
    std::deque<gr::tag_t> delayed_;  ///< At their offsets in the output.
    bool holding_ = false;
};

}  // namespace gr::pfeq
