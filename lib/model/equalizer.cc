// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/equalizer.h>

#include <algorithm>

#include "base/require.h"

namespace gr::pfeq {
namespace {

/// Calls visit(queue, entries a symbol) for each queue of `results`.
template <class Visit>
void for_each_queue(Results& results, const StreamShape& shape, Visit visit) {
    if (!results.lock.empty()) visit(results.lock, shape.transmitters);
    visit(results.symbols, shape.transmitters);
    visit(results.llr, shape.transmitters * shape.bits_per_symbol);
    visit(results.channel, results.diagnostics * shape.channel_size);
    visit(results.effective_size, results.diagnostics);
    visit(results.evidence, results.diagnostics);
}

}  // namespace

void Results::append_blanks(size_t count, const StreamShape& shape) {
    for_each_queue(*this, shape,
                   [&](auto& queue, size_t each) { queue.resize(queue.size() + count * each); });
}

void Results::reserve(size_t count, const StreamShape& shape) {
    for_each_queue(*this, shape, [&](auto& queue, size_t each) {
        const size_t wanted = queue.size() + count * each;
        if (wanted > queue.capacity()) queue.reserve(std::max(wanted, 2 * queue.size()));
    });
}

void Results::resize(size_t count, const StreamShape& shape) {
    for_each_queue(*this, shape, [&](auto& queue, size_t each) { queue.resize(count * each); });
}

void Results::drop(size_t count, const StreamShape& shape) {
    for_each_queue(*this, shape, [&](auto& queue, size_t each) {
        queue.erase(queue.begin(), queue.begin() + std::min(count * each, queue.size()));
    });
}

void Results::clear() {
    resize(0, {});
    estimates.clear();
}

void Equalizer::set_model(const ChannelModel&) {
    throw std::invalid_argument(kNoModelToSet);
}

void Equalizer::set_taps(const std::vector<Complex>&) {
    throw std::invalid_argument(kNoTapsToSet);
}

}  // namespace gr::pfeq
