// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/contest.h"
#include "tuning/lock_state.h"
#include "tuning/outlet.h"

namespace gr::pfeq {

/// Finds a model for what is in a Feed, runs it, watches it, and replaces it when it fails.
///
/// It looks at how things stand once in every Setup::block symbols of the feed, and reads nothing
/// beyond that time. So the output does not depend on how the input is cut.
class Tuner {
public:
    /// Both must outlive it.
    Tuner(const Setup& setup, Feed& feed);

    /// Takes what the feed now holds, and appends what it can decide.
    void advance(Results& results);
    /// Appends the rest, up to the time `end`.
    void finish(double end, Results& results);

    /// The most symbols that may be in the feed and not yet in the results.
    static int max_delay(const Setup& setup);
    /// The number of the output symbol at some time of the feed.
    Position symbol_at(double time) const;
    /// Tells the running model what the setup now says.
    void retell();

private:
    void tick(Results& results);
    void take_revision(Results& results);
    void watch(Results& results);
    void attempt(Results& results);
    void recover(Contest& contest, int earlier_attempts);
    void check_clock(Contest& contest);
    void review(Results& results);
    void search(Contest& contest, double from);
    void adopt(std::unique_ptr<Run> run, Results& results);
    /// `trial`'s start, numbered and turned as the output has been; or none if it is so already.
    std::optional<Start> in_step(const Run& trial) const;
    void drop(Results& results);
    bool is_sound(const Merit& merit) const;
    void place(Results& results);
    void confirm(const Merit& merit, Results& results);
    void release(Results& results);

    const Setup& setup_;
    Surroundings around_;
    LockState state_;
    Outlet outlet_;
    std::unique_ptr<Run> run_;
    /// The model that last had lock.
    std::shared_ptr<const Follower> last_;
    double now_ = 0;
    /// The run's symbols before this one have been looked at for trouble.
    Position watched_ = 0;
    bool has_ended_ = false;
    /// Whether the run has shown itself sound, so that it has lock wherever it fits.
    bool is_trusted_ = false;
    /// Whether its carrier has been told from those that fit as well.
    bool is_placed_ = true;
    /// Without a run, symbols are counted on from this one, which was at this steering.
    Position anchor_ = 0;
    Steering anchor_steering_;
    /// When the model last fitted beyond doubt, and when the signal was last present.
    double trouble_since_ = 0, present_at_ = 0, absent_at_ = -1e9, attempted_at_ = 0;
    /// The share of wrong bits that it expected before the trouble.
    double usual_errors_ = 0;
    /// What attempts may still cost, as Surroundings::work counts.
    double budget_;
    /// For the sightings that are certain, and for the others.
    Backoff certain_, vague_;
};

}  // namespace gr::pfeq
