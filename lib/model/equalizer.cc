// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/equalizer.h>

#include <algorithm>

#include "base/require.h"

namespace gr::pfeq {
namespace {

template <class T>
void drop_front(std::vector<T>& queue, size_t count) {
    queue.erase(queue.begin(), queue.begin() + std::min(count, queue.size()));
}

}  // namespace

void Results::append_blanks(size_t count, const StreamShape& shape) {
    const auto grow = [&](auto& queue, size_t each) { queue.resize(queue.size() + count * each); };
    grow(symbols, 1);
    grow(llr, shape.bits_per_symbol);
    if (!diagnostics) return;
    grow(channel, shape.channel_size);
    grow(effective_size, 1);
    grow(evidence, 1);
}

void Results::drop(size_t count, const StreamShape& shape) {
    drop_front(symbols, count);
    drop_front(llr, count * shape.bits_per_symbol);
    drop_front(channel, count * shape.channel_size);
    drop_front(effective_size, count);
    drop_front(evidence, count);
}

void Results::clear() {
    symbols.clear();
    llr.clear();
    channel.clear();
    effective_size.clear();
    evidence.clear();
    estimates.clear();
}

void Equalizer::set_model(const ChannelModel&) {
    throw std::invalid_argument(kNoModelToSet);
}

void Equalizer::set_taps(const std::vector<Complex>&) {
    throw std::invalid_argument(kNoTapsToSet);
}

}  // namespace gr::pfeq
