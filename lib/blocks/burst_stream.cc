// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/burst_stream.h>
#include <gnuradio/pfeq/mimo.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "base/require.h"

namespace gr::pfeq {
namespace {

constexpr Complex kErased{std::numeric_limits<float>::quiet_NaN(), 0};

StreamShape shape_of(const std::shared_ptr<Equalizer>& equalizer) {
    require(equalizer != nullptr, "the equalizer is missing");
    StreamShape shape = equalizer->shape();
    if (const auto* mimo = dynamic_cast<MimoEqualizer*>(equalizer.get())) {
        shape.transmitters = mimo->transmitters();
    }
    return shape;
}

}  // namespace

BurstStream::BurstStream(std::shared_ptr<Equalizer> equalizer, BurstLayout layout, bool trained)
    : equalizer_(std::move(equalizer)),
      shape_(shape_of(equalizer_)),
      layout_(std::move(layout)),
      starts_trained_(trained) {
    require_range("precursors", layout_.precursors, 0, kMaxPrecursors);
    held_.resize(lead());
}

void BurstStream::push(const Complex* samples, size_t count) {
    const size_t sps = shape_.samples_per_symbol;
    due_ += (spare_samples_ + count) / sps;
    spare_samples_ = (spare_samples_ + count) % sps;
    held_.insert(held_.end(), samples, samples + count);
    const size_t symbols = (held_.size() - lead()) / sps;
    feed(held_.data(), symbols);
    held_.erase(held_.begin(), held_.begin() + symbols * sps);
}

void BurstStream::start_burst() {
    const uint64_t taps = shape_.channel_size / shape_.samples_per_symbol / shape_.transmitters;
    if (marked_ && due_ - burst_start_ < taps) return;
    end_burst();
    marked_ = true;
}

void BurstStream::finish() {
    end_burst();
    std::fill(held_.begin(), held_.end(), Complex{});
    spare_samples_ = 0;
    marked_ = false;
}

void BurstStream::end_burst() {
    // The lead holds the peaks of the last symbols, so it is fed too, and its own symbols are cut
    // off. Without one, a burst that starts early in its symbol leaves the one before incomplete.
    const size_t sps = shape_.samples_per_symbol, held = held_.size();
    const size_t symbols = std::max<size_t>(held / sps, due_ - fed_);
    held_.resize(std::max(held, symbols * sps), kErased);
    feed(held_.data(), symbols);
    restart_equalizer();
    results_.resize(due_ - dropped_, shape_);
    held_.resize(held);
    held_.erase(held_.begin(), held_.end() - lead());
    burst_start_ = equalizer_start_ = fed_ = due_;
}

void BurstStream::replace_equalizer(std::shared_ptr<Equalizer> equalizer) {
    const StreamShape shape = shape_of(equalizer);
    require(shape.samples_per_symbol == shape_.samples_per_symbol &&
                shape.bits_per_symbol == shape_.bits_per_symbol &&
                shape.channel_size == shape_.channel_size,
            "a running equalizer keeps its samples a symbol, bits a symbol and number of taps");
    restart_equalizer();
    equalizer_ = std::move(equalizer);
}

void BurstStream::set_diagnostics(bool wanted) {
    if (wanted == results_.diagnostics) return;
    if (wanted) restart_equalizer();
    results_.diagnostics = wanted;
    results_.resize(ready(), shape_);
}

uint64_t BurstStream::symbol_at(size_t ahead) const {
    return fed_ + (held_.size() - lead() + ahead) / shape_.samples_per_symbol;
}

void BurstStream::drop(size_t count) {
    results_.drop(count, shape_);
    dropped_ += count;
}

void BurstStream::feed(const Complex* samples, size_t symbols) {
    if (symbols == 0) return;
    const size_t each = shape_.transmitters;
    const auto known = layout_.known((fed_ - burst_start_) * each,
                                     marked_ || starts_trained_ ? symbols * each : 0);
    equalizer_->process({samples, symbols, known.empty() ? nullptr : known.data()}, results_);
    fed_ += symbols;
    collect_estimates();
}

void BurstStream::restart_equalizer() {
    equalizer_->finish(results_);
    collect_estimates();
    equalizer_start_ = fed_;
}

void BurstStream::collect_estimates() {
    for (ChannelEstimate& found : results_.estimates) {
        found.symbol += equalizer_start_;
        estimates_.push_back(std::move(found));
    }
    results_.estimates.clear();
}

std::vector<ChannelEstimate> BurstStream::take_estimates() {
    return std::exchange(estimates_, {});
}

std::vector<int8_t> BurstLayout::known(uint64_t first, size_t count) const {
    std::vector<int8_t> entries(frame.empty() && first >= training.size() ? 0 : count);
    for (uint64_t k = first; k < first + entries.size(); ++k) {
        const int8_t in_frame = frame.empty() ? kUnknown : frame[k % frame.size()];
        entries[k - first] =
            k < training.size() && training[k] != kUnknown ? training[k] : in_frame;
    }
    return entries;
}

}  // namespace gr::pfeq
