// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/deframer_block.h>

#include "blocks/ports.h"

namespace gr::pfeq {
namespace {

class DeframerBlock final : public gr::block {
public:
    explicit DeframerBlock(const DeframerConfig& config)
        : gr::block("pfeq_deframer", gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(0, 0, 0)),
          deframer_(config) {
        message_port_register_out(port_);
    }

    void forecast(int, gr_vector_int& required) override {
        required[0] = input_ended(*this, 0) ? 0 : 1;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override {
        publish(deframer_.process(static_cast<const float*>(inputs[0]), available[0]));
        consume(0, available[0]);
        if (!input_ended(*this, 0)) return 0;
        publish(deframer_.finish());
        return WORK_DONE;
    }

private:
    void publish(const std::vector<CheckedFrame>& frames) {
        for (const CheckedFrame& frame : frames) {
            pmt::pmt_t about = pmt::make_dict();
            about = pmt::dict_add(about, pmt::mp("start"), pmt::from_uint64(frame.start));
            about = pmt::dict_add(about, pmt::mp("end"), pmt::from_uint64(frame.end));
            about = pmt::dict_add(about, pmt::mp("mended"), pmt::from_bool(frame.mended));
            const pmt::pmt_t octets = pmt::init_u8vector(frame.octets.size(), frame.octets);
            message_port_pub(port_, pmt::cons(about, octets));
        }
    }

    Deframer deframer_;
    const pmt::pmt_t port_ = pmt::mp("frames");
};

}  // namespace

gr::block_sptr make_deframer_block(const DeframerConfig& config) {
    return gnuradio::make_block_sptr<DeframerBlock>(config);
}

}  // namespace gr::pfeq
