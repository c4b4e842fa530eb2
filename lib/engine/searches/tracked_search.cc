// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/tracked_search.h"

#include "base/denormals.h"

namespace gr::pfeq {

TrackedSearch::TrackedSearch(const FilterConfig& config, std::unique_ptr<Tracker> tracker,
                             int max_delay)
    : alphabet_(config.alphabet),
      tracker_(std::move(tracker)),
      windowed_(dynamic_cast<WindowTracker*>(tracker_.get())),
      shape_{config.samples_per_symbol, alphabet_.bits_per_symbol(), tracker_->channel_size(),
             max_delay + (windowed_ ? windowed_->delay() : 0)},
      simd_(config.simd),
      zeros_(config.samples_per_symbol) {}

void TrackedSearch::process(const Input& input, Results& results) {
    const FlushDenormals flush_denormals;
    const float largest_power = tracker_->largest_sample_power();
    for (size_t k = 0; k < input.count; ++k) {
        admit(observe(input, k, largest_power), known_point(input, k), results);
    }
}

void TrackedSearch::admit(const Observation& observation, int known, Results& results) {
    if (!windowed_) return step(observation, known, results);
    windowed_->admit(observation, known);
    const int delay = windowed_->delay();
    held_ = std::min(held_ + 1, delay + 1);
    if (held_ > delay)
        step(windowed_->window().at(delay), windowed_->window().known(delay), results);
}

void TrackedSearch::finish(Results& results) {
    const FlushDenormals flush_denormals;
    if (windowed_) {
        for (int k = 0; k < windowed_->delay(); ++k)
            admit({zeros_.data(), nullptr, true}, kUnknown, results);
        windowed_->clear_window();
        held_ = 0;
    }
    flush(results);
    tracker_->reset();
    restart();
}

void TrackedSearch::report(const float* weights, float effective_size, float evidence,
                           Results& results) const {
    results.evidence.push_back(evidence);
    if (!in_full_) return;
    results.effective_size.push_back(effective_size);
    const size_t end = results.channel.size();
    results.channel.resize(end + shape_.channel_size);
    tracker_->estimate_channel(weights, &results.channel[end]);
}

}  // namespace gr::pfeq
