// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pfeq/oversampled_receiver.h>

#include <deque>

namespace gr::pfeq {

/// An OversampledReceiver. Each tag goes to the output that is nearest in time, and a finite
/// stream loses none of its end.
class OversampledReceiverBlock : public gr::block {
public:
    OversampledReceiverBlock(const FrontendConfig& config, bool real_input);

    /// As OversampledReceiver's, and safe while the flowgraph runs.
    void set_carrier(double carrier);

    bool start() override;
    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void take(const void* samples, size_t count);
    void give_tags(size_t count);

    OversampledReceiver receiver_;
    const bool real_input_;
    const double ratio_;
    OversampledReceiver::Samples ready_;

    /// Their offsets count the outputs of this stream, as `given_` does.
    std::deque<gr::tag_t> tags_;
    uint64_t taken_ = 0, given_ = 0;
    bool ended_ = false;
};

}  // namespace gr::pfeq
