// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/tuning/alignment.h"
#include "engine/tuning/learner.h"

namespace gr::pfeq {

/// Watches a run's evidence a block at a time. While that is as expected, it measures the channel
/// now and then and retunes the run. When it is not, it holds the output back and acquires anew.
class SelfTuner final : public Equalizer {
public:
    static constexpr int kBlock = 256;

    explicit SelfTuner(const SelfTuningConfig& config);

    StreamShape shape() const override { return shape_; }
    const Alphabet& alphabet() const override { return config_.filter.alphabet; }
    std::string simd_target() const override { return config_.filter.simd; }
    void process(const Input& input, Results& results) override;
    void finish(Results& results) override;

    /// For a clock loop: the taps' motion over the last block, if it had lock.
    const std::optional<Run::Motion>& motion() const { return stream_.motion; }
    /// Changes whenever motion() stops being comparable with what it was.
    int acquisitions() const { return stream_.acquisitions; }

private:
    void end_block(Results& results);
    void watch(Position from);
    void follow_carrier();
    void learn();
    void reshape(const Hypothesis& hypothesis, double margin);
    void acquire(Results& results, bool ending);
    void adopt(std::unique_ptr<Run> run, bool abrupt, Results& results);
    void align();
    void emit(Position until, Results& results);
    void report(Results& results);

    const SelfTuningConfig config_;
    const StreamShape shape_;
    SampleHistory history_;

    /// All that finish() forgets.
    struct Stream {
        std::unique_ptr<Run> run;
        std::optional<Hypothesis> last_good;
        Learner learner;
        FirstPathAlignment alignment;
        std::optional<Run::Motion> motion;
        double least_evidence = 0, frequency_drift = 0;
        bool locked = false, reported_lock = false, ever_locked = false;
        /// How many blocks in a row disagree with `locked`, and how many have been sound.
        int doubts = 0, sound_blocks = 0, acquisitions = 0;
        /// Where the samples stopped making sense.
        std::optional<Position> trouble = 0;
        Position emitted = 0, locked_symbols = 0;
        Position measured_at = 0, measure_after = 0, searched_at = 0, search_after = 0;
        /// How many symbols acquisition may still equalize before it must economise.
        double credit = 0;
    } stream_;
};

}  // namespace gr::pfeq
