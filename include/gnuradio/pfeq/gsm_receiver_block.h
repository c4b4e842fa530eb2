// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/gsm.h>
#include <gnuradio/sync_block.h>

#include <atomic>

namespace gr::pfeq {

/// A gsm::Receiver with the message ports of gr-gsm's receiver, and `soft` besides.
class GsmReceiverBlock : public gr::sync_block {
public:
    /// `arfcn` only goes into the headers.
    GsmReceiverBlock(const gsm::ReceiverConfig& config, int arfcn);

    void set_arfcn(int arfcn);
    /// Forgets the cell, and searches afresh from the next sample on.
    void reset() { reset_wanted_ = true; }
    int work(int count, gr_vector_const_void_star& input, gr_vector_void_star& output) override;

private:
    void publish_hard(const gsm::Burst& burst);
    void publish_soft(const gsm::Burst& burst);

    gsm::Receiver receiver_;
    std::atomic<int> arfcn_;
    std::atomic<bool> reset_wanted_{false};
    std::vector<gsm::Burst> bursts_;
    const pmt::pmt_t hard_port_, soft_port_, measurements_port_;
};

}  // namespace gr::pfeq
