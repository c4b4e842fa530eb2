// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <utility>

#include "tuning/alignment.h"
#include "tuning/learner.h"
#include "tuning/stretch.h"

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
    /// There is one whenever there is motion().
    const Hypothesis& hypothesis() const { return stream_.run->hypothesis(); }
    /// What the clock must be multiplied by at once, if acquisition has retimed the samples.
    std::optional<double> take_clock_jump() { return std::exchange(stream_.clock_jump, {}); }

private:
    void end_block(Results& results);
    bool time_to_acquire() const;
    void watch(Position from);
    double strength(Position from) const;
    double shortfall(const Run& run, Position from) const;
    void follow_carrier();
    void learn();
    void reshape(const Hypothesis& hypothesis, double margin);
    void rescue();
    void relax();
    Stretch stretch_to_acquire() const;
    void acquire(Results& results, bool ending);
    std::optional<double> clock_error(const Run& run) const;
    std::unique_ptr<Run> retimed(const Run& best);
    void adopt(std::unique_ptr<Run> run, bool abrupt, Results& results);
    void close_burst(Position end, Results& results);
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
        std::optional<double> clock_jump;
        double least_evidence = 0, shortfall = 0, usual_over_noise = 0, frequency_drift = 0,
               clock_error = 0;
        bool locked = false, reported_lock = false, ever_locked = false, search_now = false;
        /// How many blocks in a row disagree with `locked`, and how many have been sound.
        int dissenting_blocks = 0, sound_blocks = 0, acquisitions = 0;
        /// Where the samples stopped making sense.
        std::optional<Position> trouble = 0;
        /// Where a stretch starts that is to be acquired again once it is longer.
        std::optional<Position> review_from;
        /// No report may be dated earlier than this.
        Position report_from = 0;
        Position emitted = 0, locked_symbols = 0, relax_at = 0;
        Position measured_at = 0, measure_after = 0, searched_at = 0, search_after = 0;
        /// How many symbols acquisition and rescue may still equalize before they economise.
        double credit = 0, rescue_credit = 30000;
    } stream_;
};

}  // namespace gr::pfeq
