// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/pfeq/spare_outputs.h>

namespace gr::pfeq {
namespace {

gr::io_signature::sptr every_stream_of(const gr::io_signature& signature) {
    const int streams = signature.max_streams();
    std::vector<int> sizes;
    for (int port = 0; port < streams; ++port) sizes.push_back(signature.sizeof_stream_item(port));
    return gr::io_signature::makev(streams, streams, sizes);
}

class SpareOutputs final : public gr::block {
public:
    explicit SpareOutputs(const gr::io_signature& outputs)
        : gr::block("spare_outputs", every_stream_of(outputs), gr::io_signature::make(0, 0, 0)) {}

    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star&,
                     gr_vector_void_star&) override {
        for (size_t port = 0; port < available.size(); ++port) consume(port, available[port]);
        return 0;
    }
};

}  // namespace

gr::block_sptr make_spare_outputs(const gr::basic_block_sptr& source) {
    return gnuradio::make_block_sptr<SpareOutputs>(*source->output_signature());
}

bool input_ended(const gr::block& block, int port, int unread) {
    const gr::buffer_reader_sptr reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() <= unread;
}

std::vector<gr::tag_t> next_tags(const gr::block& block, size_t count) {
    std::vector<gr::tag_t> tags;
    const uint64_t first = block.detail()->nitems_read(0);
    block.detail()->get_tags_in_range(tags, 0, first, first + count, block.unique_id());
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    return tags;
}

bool output_in_use(const gr::block& block, int port) {
    if (port >= block.detail()->noutputs()) return false;
    const gr::buffer_sptr buffer = block.detail()->output(port);
    for (size_t i = 0; i < buffer->nreaders(); ++i) {
        if (!dynamic_cast<SpareOutputs*>(buffer->reader(i)->link().get())) return true;
    }
    return false;
}

}  // namespace gr::pfeq
