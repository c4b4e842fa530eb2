// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/symbol_outputs.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "blocks/ports.h"

namespace gr::pfeq {
namespace {

/// The values of one port: `width` in each row, which it shares with `columns` - 1 others.
struct Column {
    size_t rows, width, column, columns;

    template <class From, class Convert>
    void write(const std::vector<From>& values, void* output, Convert convert) const {
        auto* out = static_cast<decltype(convert(From{}))*>(output);
        // A lone column is one run, which the compiler can vectorise.
        const size_t runs = columns == 1 ? 1 : rows, length = columns == 1 ? rows * width : width;
        for (size_t run = 0; run < runs; ++run) {
            const From* first = values.data() + (run * columns + column) * width;
            out = std::transform(first, first + length, out, convert);
        }
    }

    template <class From>
    void copy(const std::vector<From>& values, void* output) const {
        write(values, output, [](From value) { return value; });
    }
};

}  // namespace

gr::io_signature::sptr SymbolOutputs::signature(const std::vector<Field>& ports,
                                                const StreamShape& shape) {
    const int complex = sizeof(Complex), real = sizeof(float);
    const int sizes[] = {complex, 1, real, complex * shape.channel_size, real, real, real};
    std::vector<int> of_ports;
    for (Field field : ports) of_ports.push_back(sizes[field]);
    return gr::io_signature::makev(1, ports.size(), of_ports);
}

SymbolOutputs::SymbolOutputs(gr::block& block, std::vector<Field> ports, const StreamShape& shape,
                             double baud)
    : block_(block), ports_(std::move(ports)), shape_(shape), baud_(baud), in_use_(ports_.size()) {
    block_.message_port_register_out(pmt::mp("estimate"));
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

void SymbolOutputs::write(int port, const Results& results, size_t count, void* output) const {
    const Field field = ports_[port];
    const size_t width = field == kChannel ? shape_.channel_size : items_per_symbol(port);
    const size_t columns = field < kChannel ? shape_.transmitters : 1;
    const Column column{count, width, port % columns, columns};
    if (field == kSymbols) column.copy(results.symbols, output);
    if (field == kBits) column.write(results.llr, output, [](float x) { return uint8_t{x > 0}; });
    if (field == kLlr) column.copy(results.llr, output);
    if (field == kChannel) column.copy(results.channel, output);
    if (field == kEffectiveSize) column.copy(results.effective_size, output);
    if (field == kEvidence) column.copy(results.evidence, output);
}

void SymbolOutputs::give(gr_vector_void_star& outputs, const Results& results, uint64_t first,
                         size_t count) {
    if (count == 0) return;
    const auto later = std::find_if(tags_.begin(), tags_.end(),
                                    [&](const auto& tag) { return tag.offset >= first + count; });
    for (size_t port = 0; port < ports_.size(); ++port) {
        if (!in_use_[port]) continue;
        write(port, results, count, outputs[port]);
        std::for_each(tags_.begin(), later, [&](gr::tag_t tag) {
            const uint64_t symbol = std::max(tag.offset, first) - first;
            tag.offset = block_.nitems_written(port) + symbol * items_per_symbol(port);
            block_.detail()->add_item_tag(port, tag);
        });
        block_.produce(port, count * items_per_symbol(port));
    }
    tags_.erase(tags_.begin(), later);
}

double snr_db(const ChannelEstimate& found) {
    const double power = std::accumulate(found.tap_powers.begin(), found.tap_powers.end(), 0.0);
    return 10 * std::log10(power / found.noise_variance);
}

void SymbolOutputs::publish(const ChannelEstimate& found) {
    double power = 0, first_moment = 0, second_moment = 0;
    for (size_t delay = 0; delay < found.tap_powers.size(); ++delay) {
        power += found.tap_powers[delay];
        first_moment += found.tap_powers[delay] * delay;
        second_moment += found.tap_powers[delay] * delay * delay;
    }
    const double variance = second_moment / power - std::pow(first_moment / power, 2);
    const std::pair<const char*, pmt::pmt_t> fields[] = {
        {"symbol", pmt::from_uint64(found.symbol)},
        {"locked", pmt::from_bool(found.locked)},
        {"snr_db", pmt::from_double(snr_db(found))},
        {"noise_variance", pmt::from_double(found.noise_variance)},
        {"doppler_hz", pmt::from_double(found.doppler * baud_)},
        {"taps", pmt::from_long(found.tap_powers.size())},
        {"tap_powers", pmt::init_f64vector(found.tap_powers.size(), found.tap_powers)},
        {"delay_spread_s", pmt::from_double(std::sqrt(std::max(0.0, variance)) / baud_)},
        {"carrier_offset_hz", pmt::from_double(found.frequency * baud_)},
        {"clock_error_ppm", pmt::from_double(found.clock_error * 1e6)}};
    pmt::pmt_t message = pmt::make_dict();
    for (const auto& [key, value] : fields) message = pmt::dict_add(message, pmt::mp(key), value);
    block_.message_port_pub(pmt::mp("estimate"), message);
}

}  // namespace gr::pfeq
