// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include "engine/trackers/window_tracker.h"

#include <optional>

namespace gr::pfeq {

/// What all searches have in common: they own a tracker, and take screened input a symbol at a
/// time, once a WindowTracker has seen far enough beyond it.
class TrackedSearch : public Equalizer {
public:
    StreamShape shape() const override { return shape_; }
    const Modulation& alphabet() const override { return alphabet_; }
    std::string simd_target() const override { return simd_; }

    void process(const Input& input, Results& results) override;
    void finish(Results& results) override;
    void set_model(const ChannelModel& model) override { tracker_->set_model(model); }
    void set_taps(const std::vector<Complex>& taps) override { tracker_->set_taps(taps); }

    /// Whether diagnostics include the channel and the effective size, or only the evidence.
    void report_in_full(bool in_full) { in_full_ = in_full; }

protected:
    TrackedSearch(const FilterConfig& config, std::unique_ptr<Tracker> tracker, int max_delay);

    /// Takes each symbol of the input in turn.
    virtual void run(const Input& input, Results& results);
    virtual void step(const Observation& observation, const Prior& prior, Results& results) = 0;
    /// Decides every symbol that is still open.
    virtual void flush(Results& results) = 0;
    /// Returns the search to its state before the first symbol.
    virtual void restart() = 0;

    /// The input's symbol `k`, erased if a sample is beyond `largest_power`.
    Observation observe(const Input& input, size_t k, float largest_power) const {
        const Complex* samples = input.samples + k * shape_.samples_per_symbol;
        // Written so that NaN fails too.
        bool usable = std::norm(samples[0]) < largest_power;
        for (int p = 1; p < shape_.samples_per_symbol; ++p)
            usable &= std::norm(samples[p]) < largest_power;
        return {usable ? samples : zeros_.data(),
                input.taps ? input.taps + k * shape_.channel_size : nullptr, !usable};
    }

    /// Whether the samples and the prior leave the symbols free to rotate. A prior on steps does.
    bool may_rotate(const Prior& prior) const {
        return tracker_->learns_channel() && (!prior.soft || alphabet_.differential());
    }

    int usable_samples(const Observation& observation) const {
        return observation.erased ? 0 : shape_.samples_per_symbol;
    }

    /// Appends one symbol's diagnostics. `weights` sum to 1.
    void report(const float* weights, float effective_size, float evidence, Results& results) const;

    const Modulation alphabet_;
    const std::unique_ptr<Tracker> tracker_;
    /// The tracker, if it has a window.
    WindowTracker* const windowed_;
    bool in_full_ = true;

private:
    void admit(const Observation& observation, const Prior& prior, Results& results);
    void step_as_sent(const Observation& observation, const Prior& prior, Results& results);

    const StreamShape shape_;
    const std::string simd_;
    const std::vector<Complex> zeros_;
    ForeignSymbols foreign_;
    int held_ = 0;
};

/// `config` with its sizes checked and its SIMD target chosen.
FilterConfig resolved(FilterConfig config);

/// The searches, over any tracker that was made for the same resolved `config`.
std::shared_ptr<Equalizer> make_search(const FilterConfig& config, const SurvivorSearch& search,
                                       std::unique_ptr<Tracker> tracker);
std::shared_ptr<Equalizer> make_search(const FilterConfig& config, const SamplingSearch& search,
                                       std::unique_ptr<Tracker> tracker,
                                       std::optional<double> max_log_gamma = {});
/// The Viterbi algorithm, with config.particles states.
std::shared_ptr<Equalizer> make_trellis_search(const FilterConfig& config,
                                               std::unique_ptr<Tracker> tracker);

}  // namespace gr::pfeq
