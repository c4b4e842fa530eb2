// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/gsm_receiver_block.h>

#include "base/require.h"

namespace gr::pfeq {

GsmReceiverBlock::GsmReceiverBlock(const gsm::ReceiverConfig& config, int arfcn)
    : gr::sync_block("gsm_receiver", gr::io_signature::make(1, 1, sizeof(Complex)),
                     gr::io_signature::make(0, 0, 0)),
      receiver_(config),
      hard_port_(pmt::mp("C0")),
      soft_port_(pmt::mp("soft")),
      measurements_port_(pmt::mp("measurements")) {
    set_arfcn(arfcn);
    // CX stays silent. It is there for flowgraphs that connect gr-gsm's.
    for (const auto& port : {hard_port_, pmt::mp("CX"), measurements_port_, soft_port_}) {
        message_port_register_out(port);
    }
}

void GsmReceiverBlock::set_arfcn(int arfcn) {
    require_range("arfcn", arfcn, 0, 0xFFFF);
    arfcn_ = arfcn;
}

int GsmReceiverBlock::work(int count, gr_vector_const_void_star& input, gr_vector_void_star&) {
    bursts_.clear();
    if (reset_wanted_.exchange(false)) receiver_.finish(bursts_);
    receiver_.process(static_cast<const Complex*>(input[0]), count, bursts_);
    const bool soft_wanted = !pmt::is_null(message_subscribers(soft_port_));
    for (const gsm::Burst& burst : bursts_) {
        if (burst.bits_per_symbol == 1) publish_hard(burst);
        if (soft_wanted) publish_soft(burst);
        if (burst.type == gsm::kSyncBurst && burst.found) {
            // gr-gsm's clock control ignores this name, and so does not retune under our loop.
            message_port_pub(measurements_port_, pmt::make_tuple(pmt::mp("carrier_offset"),
                                                                 pmt::from_double(burst.carrier)));
        }
    }
    return count;
}

void GsmReceiverBlock::publish_hard(const gsm::Burst& burst) {
    const auto header = gsm::gsmtap_header(burst, arfcn_);
    std::array<uint8_t, sizeof(header) + gsm::kBurstSymbols> bytes;
    auto bit = std::copy(header.begin(), header.end(), bytes.begin());
    for (int n = 0; n < gsm::kBurstSymbols; ++n) *bit++ = burst.llr[n] > 0;
    message_port_pub(hard_port_,
                     pmt::cons(pmt::make_dict(), pmt::make_blob(bytes.data(), bytes.size())));
}

void GsmReceiverBlock::publish_soft(const gsm::Burst& burst) {
    pmt::pmt_t about = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        about = pmt::dict_add(about, pmt::mp(key), value);
    };
    add("frame_number", pmt::from_long(burst.frame_number));
    add("timeslot", pmt::from_long(burst.timeslot));
    add("arfcn", pmt::from_long(arfcn_));
    add("type", pmt::from_long(burst.type));
    add("bits_per_symbol", pmt::from_long(burst.bits_per_symbol));
    add("training_sequence", pmt::from_long(burst.training_sequence));
    add("bsic", pmt::from_long(burst.bsic));
    add("found", pmt::from_bool(burst.found));
    add("position", pmt::from_long(burst.position));
    add("power", pmt::from_double(burst.power));
    add("noise", pmt::from_double(burst.noise));
    add("carrier", pmt::from_double(burst.carrier));
    const size_t bits = size_t{burst.bits_per_symbol} * gsm::kBurstSymbols;
    message_port_pub(soft_port_, pmt::cons(about, pmt::init_f32vector(bits, burst.llr.data())));
}

}  // namespace gr::pfeq
