// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/measurement.h"

namespace gr::pfeq {

/// Finds the channel with no help but the evidence: it equalizes one stretch under many guesses,
/// measures the best from their own decisions, and tries those measurements in turn.
class Acquisition {
public:
    /// The stretch is from `from` to the end of the history, and has usable samples.
    Acquisition(const SelfTuningConfig& config, const SampleHistory& history, Position from);

    /// Tries what worked before, if anything, and the simplest channel.
    void try_likely(const std::optional<Hypothesis>& last_good);
    /// Tries lengths, Doppler shifts and carrier offsets across their whole ranges.
    void try_widely();
    /// The same at one carrier offset.
    void try_lengths(double frequency);
    /// Improves the best guesses so far.
    void refine(int guesses);

    const Run& best() const { return *trials_.front().run; }
    std::unique_ptr<Run> take_best() { return std::move(trials_.front().run); }
    /// How many symbols have been equalized.
    Position work() const { return work_; }

private:
    struct Trial {
        std::unique_ptr<Run> run;
        double evidence;
    };

    Hypothesis guess(int taps, double doppler, double frequency) const;
    Trial attempt(const Hypothesis& hypothesis, Position from);
    void keep(Trial trial);
    double search_carrier();
    std::optional<Hypothesis> improved(const Run& run);

    const SelfTuningConfig& config_;
    const SampleHistory& history_;
    const Position from_;
    const double power_;
    /// The best few, best first.
    std::vector<Trial> trials_;
    Position work_ = 0;
};

}  // namespace gr::pfeq
