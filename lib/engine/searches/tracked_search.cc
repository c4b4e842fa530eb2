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
    const size_t first = results.size();
    foreign_.note(alphabet_, input, input.count);
    run(input, results);
    foreign_.restore(results, first);
}

void TrackedSearch::run(const Input& input, Results& results) {
    const float largest_power = tracker_->largest_sample_power();
    for (size_t k = 0; k < input.count; ++k) {
        admit(observe(input, k, largest_power), Prior(alphabet_, input, k), results);
    }
}

void TrackedSearch::admit(const Observation& observation, const Prior& prior, Results& results) {
    if (!windowed_) return step_as_sent(observation, prior, results);
    windowed_->admit(observation, prior);
    const int delay = windowed_->delay();
    held_ = std::min(held_ + 1, delay + 1);
    if (held_ > delay) {
        step_as_sent(windowed_->window().at(delay), windowed_->window().prior(delay), results);
    }
}

void TrackedSearch::step_as_sent(const Observation& observation, const Prior& prior,
                                 Results& results) {
    if (prior.foreign) tracker_->set_point(prior.known, prior.symbol);
    step(observation, prior, results);
    if (prior.foreign) tracker_->set_point(prior.known, alphabet_.points()[prior.known]);
}

void TrackedSearch::finish(Results& results) {
    const FlushDenormals flush_denormals;
    const size_t first = results.size();
    if (windowed_) {
        for (int k = 0; k < windowed_->delay(); ++k)
            admit({zeros_.data(), nullptr, true}, {}, results);
        windowed_->clear_window();
        held_ = 0;
    }
    flush(results);
    foreign_.restore(results, first);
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
