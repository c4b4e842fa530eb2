// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/symbol_outputs.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

#include "blocks/ports.h"

namespace gr::pfeq {

gr::io_signature::sptr SymbolOutputs::signature(const std::vector<Field>& ports,
                                                const StreamShape& shape) {
    const int complex = sizeof(Complex), real = sizeof(float);
    const int sizes[] = {complex, 1, real, complex * shape.channel_size, real, real, real};
    std::vector<int> of_ports;
    for (Field field : ports) of_ports.push_back(sizes[field]);
    return gr::io_signature::makev(1, ports.size(), of_ports);
}

SymbolOutputs::SymbolOutputs(gr::block& block, std::vector<Field> ports, const StreamShape& shape)
    : block_(block), ports_(std::move(ports)), shape_(shape), in_use_(ports_.size()) {
    block_.set_output_multiple(shape_.bits_per_symbol);
    block_.set_tag_propagation_policy(gr::block::TPP_DONT);
    for (size_t port = 0; port < ports_.size(); ++port) {
        // The fullest output limits each call, and buffers are sized in bytes, not in items.
        if (ports_[port] == kChannel) {
            block_.set_min_output_buffer(port, shape_.channel_size <= 64 ? 8192 : 1024);
        }
    }
}

void SymbolOutputs::start() {
    for (size_t port = 0; port < ports_.size(); ++port) {
        in_use_[port] = output_in_use(block_, port);
        // The scheduler has just set this, and in a second run would take it over the minimum.
        if (ports_[port] == kChannel) block_.set_max_output_buffer(port, -1);
    }
}

bool SymbolOutputs::need_diagnostics() const {
    for (size_t port = 0; port < ports_.size(); ++port) {
        if (in_use_[port] && ports_[port] >= kChannel && ports_[port] <= kEvidence) return true;
    }
    return false;
}

size_t SymbolOutputs::room(int space) const {
    int most = 1;
    for (size_t port = 0; port < ports_.size(); ++port) {
        if (in_use_[port]) most = std::max(most, items_per_symbol(port));
    }
    return space / most;
}

int SymbolOutputs::items_per_symbol(int port) const {
    return ports_[port] == kBits || ports_[port] == kLlr ? shape_.bits_per_symbol : 1;
}

void SymbolOutputs::give(gr_vector_void_star& outputs, const Results& results, uint64_t first,
                         size_t count) {
    if (count == 0) return;
    const auto later = std::find_if(tags_.begin(), tags_.end(),
                                    [&](const auto& tag) { return tag.offset >= first + count; });
    for (size_t port = 0; port < ports_.size(); ++port) {
        if (!in_use_[port]) continue;
        const size_t items = count * items_per_symbol(port);
        const auto copy = [&](Field field, const auto& values, size_t width) {
            using Value = std::decay_t<decltype(values[0])>;
            if (ports_[port] != field) return;
            std::copy_n(values.begin(), items * width, static_cast<Value*>(outputs[port]));
        };
        copy(kSymbols, results.symbols, 1);
        copy(kLlr, results.llr, 1);
        copy(kChannel, results.channel, shape_.channel_size);
        copy(kEffectiveSize, results.effective_size, 1);
        copy(kEvidence, results.evidence, 1);
        if (ports_[port] == kBits) {
            std::transform(results.llr.begin(), results.llr.begin() + items,
                           static_cast<uint8_t*>(outputs[port]), [](float x) { return x > 0; });
        }
        std::for_each(tags_.begin(), later, [&](gr::tag_t tag) {
            const uint64_t symbol = std::max(tag.offset, first) - first;
            tag.offset = block_.nitems_written(port) + symbol * items_per_symbol(port);
            block_.detail()->add_item_tag(port, tag);
        });
        block_.produce(port, items);
    }
    tags_.erase(tags_.begin(), later);
}

}  // namespace gr::pfeq
