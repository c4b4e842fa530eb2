// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tracked_search.h"

#include "engine/denormals.h"

namespace gr::pfeq {

TrackedSearch::TrackedSearch(const FilterConfig& config, std::unique_ptr<Tracker> tracker,
                             int max_delay)
    : alphabet_(config.alphabet),
      tracker_(std::move(tracker)),
      shape_{config.samples_per_symbol, alphabet_.bits_per_symbol(), tracker_->channel_size(),
             max_delay},
      simd_(config.simd),
      zeros_(config.samples_per_symbol) {}

void TrackedSearch::process(const Input& input, Results& results) {
    const FlushDenormals flush_denormals;
    const float largest_power = tracker_->largest_sample_power();
    for (size_t k = 0; k < input.count; ++k) {
        Observation observation{input.samples + k * shape_.samples_per_symbol,
                                input.taps ? input.taps + k * shape_.channel_size : nullptr, false};
        for (int p = 0; p < shape_.samples_per_symbol; ++p) {
            // Written so that NaN fails too.
            observation.erased |= !(std::norm(observation.samples[p]) < largest_power);
        }
        if (observation.erased) observation.samples = zeros_.data();
        const int known = input.known ? input.known[k] : kUnknown;
        step(observation, known >= 0 && known < alphabet_.size() ? known : kUnknown, results);
    }
}

void TrackedSearch::finish(Results& results) {
    const FlushDenormals flush_denormals;
    flush(results);
    tracker_->reset();
    restart();
}

void TrackedSearch::report(const float* weights, float effective_size, float evidence,
                           Results& results) const {
    results.effective_size.push_back(effective_size);
    results.evidence.push_back(evidence);
    const size_t end = results.channel.size();
    results.channel.resize(end + shape_.channel_size);
    tracker_->estimate_channel(weights, &results.channel[end]);
}

}  // namespace gr::pfeq
