// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/tuner.h"

#include <cmath>

#include "base/denormals.h"

namespace gr::pfeq {
namespace {

using State = LockState::State;
using Event = LockState::Event;

/// Models are learned from this many symbols before the oldest that has not gone out.
constexpr int kRemembered = 2304;
/// A run is dropped when the signal has been away this long, or that long if its model still fits,
/// as it does in a fade.
constexpr double kPatience = 768, kPatienceInAFade = 4096;
/// Attempts may cost this much for each symbol, and save up to this much, as Surroundings::work
/// counts. That bounds their load on a signal that never locks.
constexpr double kAllowance = 4, kSavings = 6e6;
/// A signal that comes back may be another, so a new model gets this many symbols to show that.
constexpr double kRivalsNeed = 96;
/// A model that is sound but not clean has its output held for this many symbols.
constexpr Position kProbation = 768;
/// Above this share of wrong bits, other models are worth a try even in lock.
constexpr double kDoubtful = 1e-4, kVeryDoubtful = 0.03;

}  // namespace

Tuner::Tuner(const Setup& setup, Feed& feed)
    : setup_(setup), around_{setup, feed}, outlet_(setup, feed), budget_(kSavings) {}

int Tuner::max_delay(const Setup& setup) {
    // A channel that starts late, and a filter's look ahead, come on top.
    return setup.hold + setup.lag + 2 * setup.block +
           (setup.is_told_everything() ? 0 : 4 * kMaxTaps);
}

Position Tuner::symbol_at(double time) const {
    if (run_) return run_->symbol_at(time);
    return anchor_ + std::llround((time - anchor_steering_.time) / anchor_steering_.period);
}

void Tuner::retell() {
    if (run_) static_cast<FadingFollower&>(run_->follower()).retell(run_->survivors());
}

void Tuner::advance(Results& results) {
    const FlushDenormals flush_denormals;
    while (around_.feed.end() >= now_ + setup_.block) {
        now_ += setup_.block;
        tick(results);
    }
}

void Tuner::finish(double end, Results& results) {
    advance(results);
    const FlushDenormals flush_denormals;
    has_ended_ = true;
    now_ = std::max(now_, end);
    if (!setup_.follows_clock) around_.last_symbol = std::llround(end);
    tick(results);
    const Position last = setup_.follows_clock ? symbol_at(end) : around_.last_symbol;
    if (run_) outlet_.give(*run_, last, is_trusted_, results);
    outlet_.give_blanks(last, results);
}

void Tuner::tick(Results& results) {
    if (around_.diagnostics != results.diagnostics) {
        // A run has them from its start, or not at all.
        if (run_) drop(results);
        around_.diagnostics = results.diagnostics;
    }
    if (!run_ && setup_.is_told_everything()) {
        const Fading told = Fading{{1}, 1, 0}.as_told(setup_);
        last_ = std::make_shared<FadingFollower>(setup_, told, FadingFollower::Role::keep);
        run_ = std::make_unique<Run>(
            around_, Start{last_, outlet_.next(), Steering().after(outlet_.next())});
        state_.on(Event::found, now_);
        state_.on(Event::confirmed, now_);
        is_trusted_ = true;
    }
    if (run_) {
        run_->advance_to(now_);
        if (has_ended_) run_->finish_at(now_, around_.last_symbol);
        take_revision(results);
        watch(results);
    }
    budget_ = std::min(budget_ + kAllowance * setup_.block, kSavings);
    // At the end there may be several bursts still to find.
    for (int round = 0; round < (has_ended_ ? 8 : 1); ++round) {
        if (has_ended_ ? state_.state() == State::locked : !state_.is_attempt_due(now_)) break;
        const Run* before = run_.get();
        const double work = around_.work;
        attempt(results);
        budget_ = std::max(budget_ - (around_.work - work), -kSavings / 64);
        if (run_.get() == before) break;
    }
    if (!has_ended_) release(results);
}

void Tuner::take_revision(Results& results) {
    const auto revision = run_->follower().take_revision();
    if (!revision || has_ended_) return;
    const Trail& trail = run_->trail();
    const Position end =
        std::clamp(outlet_.next(), std::min(trail.begin() + 128, trail.decided()), trail.decided());
    const Lesson lesson = trail.lesson(*setup_.branching, std::max(trail.begin(), end - 384), end);
    auto run = std::make_unique<Run>(
        around_, start_after({revision->follower, lesson.delayed(revision->delay)}));
    run->advance_to(now_);
    if (run->standing().hold >= std::min(run_->standing().hold, 0.0f))
        adopt(std::move(run), results);
}

bool Tuner::is_sound(const Merit& merit) const {
    return merit.is_sound(setup_) &&
           (!setup_.strict || looks_like_data(around_, *run_, merit.from, merit.to));
}

void Tuner::place(Results& results) {
    const Trail& trail = run_->trail();
    const auto [from, to] =
        run_->best_stretch(std::max(trail.begin(), trail.decided() - 1536), trail.decided());
    is_placed_ = !setup_.follows_clock;
    if (is_placed_ || to - from < 32) return;
    Lesson lesson = trail.lesson(*setup_.branching, from, to);
    const Placement placement = around_.feed.placement(lesson);
    is_placed_ = placement.is_sure;
    is_trusted_ = is_trusted_ && !placement.is_out_of_reach;
    if (placement.is_out_of_reach) return drop(results);
    if (placement.shift == 0) return;
    // No contest could settle this, since both fit alike.
    const Position unsent = std::clamp(outlet_.next(), from, std::max(from, to - 256));
    lesson = trail.lesson(*setup_.branching, unsent, to);
    centre(around_, lesson, placement);
    const Taught taught = run_->follower().filters()
                              ? teach_steady(setup_, lesson, {})
                              : teach_fading(around_, lesson, &run_->follower());
    auto run = std::make_unique<Run>(
        around_,
        start_before(around_, taught, run_->time_of(std::max(outlet_.next(), trail.begin())) - 96));
    run->advance_to(now_);
    if (has_ended_) run->finish_at(now_, around_.last_symbol);
    if (!Merit(*run, run_->time_of(unsent)).is_sound(setup_)) return;
    const Position watched = watched_;
    outlet_.give_blanks(run->valid_from(), results);
    run_ = std::move(run);
    watched_ = watched;
}

void Tuner::confirm(const Merit& merit, Results& results) {
    is_trusted_ = is_sound(merit);
    if (!is_trusted_) {
        if (setup_.strict) drop(results);
        return;
    }
    last_ = run_->follower().clone();
    // A model that makes errors may be a poor one, and a longer stretch may show a better.
    if ((merit.is_clean(setup_) && is_placed_) || merit.length() >= kProbation)
        state_.on(Event::confirmed, now_);
}

void Tuner::watch(Results& results) {
    const Trail& trail = run_->trail();
    const Standing standing = run_->standing();
    const bool is_told = setup_.is_told_everything();
    if (standing.presence > 0 || is_told) present_at_ = now_;
    bool has_trouble = false;
    for (Position k = std::max(trail.begin(), watched_); k < run_->uneasy_until(); ++k) {
        const Standing& each = *trail.standings.at(k);
        has_trouble |= each.hold < kCertain - kTrouble ||
                       (each.presence < 0 && !is_told && k > run_->valid_from() + 64);
    }
    watched_ = trail.end();
    if (standing.presence < -kUnease && setup_.follows_clock) absent_at_ = now_;
    const bool is_well =
        standing.hold > kCertain - kUnease && (standing.presence > kCertain - kUnease || is_told);

    if (state_.state() != State::coasting && is_trusted_ && has_trouble) {
        trouble_since_ =
            run_->time_of(std::max(run_->last_certain_before(watched_), trail.begin()));
        const Steering then = trail.steering_at(run_->symbol_at(trouble_since_));
        if (then.period_doubt < Clock().doubt) around_.clock = {then.period, then.period_doubt};
        usual_errors_ = run_->expected_errors(trail.begin(), run_->symbol_at(trouble_since_));
        state_.on(Event::trouble, now_);
        certain_ = vague_ = {};
    } else if (state_.state() == State::coasting && is_well && !has_trouble &&
               state_.attempts() > 0 && attempted_at_ >= absent_at_ + kRivalsNeed) {
        // Behind a filter, presence is itself a test against every Gaussian signal.
        if (is_told || !setup_.strict || run_->follower().filters() ||
            Merit(*run_, now_ - 256).is_sound(setup_)) {
            state_.on(Event::confirmed, now_);
        }
    }
    if (state_.state() == State::locked) run_->relax();
    // Where nothing fits, every child looks alike, and a wide search only costs time.
    constexpr int kWhileLost = 16;
    const bool is_lost = standing.presence <= -kCertain / 2 && standing.hold < 0;
    if (state_.state() != State::locked)
        run_->limit(is_lost || (!is_trusted_ && state_.attempts() > 1) ? kWhileLost
                                                                       : kMaxParticles);
    if (now_ - present_at_ < kPatience) return;
    const bool is_fade =
        is_trusted_ && !run_->follower().filters() && run_->fits_since(trail.end() - 256);
    if (!is_fade || now_ - present_at_ > kPatienceInAFade) drop(results);
}

void Tuner::drop(Results& results) {
    run_->decide_all();
    const Position end = state_.state() == State::coasting
                             ? run_->symbol_at(present_at_ + 2 * setup_.block)
                             : outlet_.next();
    outlet_.give(*run_, end, is_trusted_, results);
    anchor_ = std::max(outlet_.next(), run_->trail().begin());
    anchor_steering_ = run_->trail().steering_at(anchor_);
    run_.reset();
    is_trusted_ = false;
    state_.on(Event::gone, now_);
}

void Tuner::attempt(Results& results) {
    if (run_ && is_trusted_ && !is_placed_) place(results);
    const State state = state_.state();
    const int earlier = state_.attempts();
    state_.attempted(attempted_at_ = now_);
    if (state == State::locked) return review(results);
    if (state == State::confirming) {
        confirm(Merit(*run_, now_ - 1.5 * kProbation), results);
        if (state_.state() != State::confirming) return;
    }
    // A model that still fits has only met a fade. A radio's signal may also have ended.
    const bool is_fade = state == State::coasting && !run_->follower().filters() &&
                         run_->fits_since(run_->symbol_at(trouble_since_));
    if (is_fade && !setup_.follows_clock) return;
    const double unsent =
        run_ ? run_->time_of(std::max(outlet_.next(), run_->trail().begin()))
             : anchor_steering_.after(static_cast<double>(outlet_.next() - anchor_)).time;
    const double since =
        std::max(state == State::coasting ? trouble_since_ : 0, std::min(unsent, now_ - 512));
    // A run that starts inside a signal needs a few symbols to learn those that went before.
    const double earliest = std::max(state == State::coasting ? since : 0, unsent) - 96;
    around_.has_training = around_.feed.is_trained(now_);
    around_.delay =
        setup_.keeps_count || around_.has_training ? std::llround(now_) - symbol_at(now_) : 0;
    Contest contest(around_, run_.get(), earliest, since, now_, has_ended_);
    if (state == State::coasting && budget_ > 0 && !is_fade) recover(contest, earlier);
    if (!contest.is_settled()) search(contest, since);
    auto winner = contest.take_winner();
    if (!winner) return;
    // A link that has had lock keeps it through weak spells.
    const bool stays_locked = state == State::coasting && (!setup_.strict || winner->is_wide() ||
                                                           !winner->start().lead.empty());
    const bool is_as_good = setup_.is_told_everything() || winner->is_wide() ||
                            contest.merit().errors < std::max(kVeryDoubtful, 2 * usual_errors_);
    const Position sound_to = contest.merit().to;
    if (!has_ended_) winner->advance_to(now_);
    if (has_ended_) winner->finish_at(now_, around_.last_symbol);
    const Position first = winner->start().first;
    adopt(std::move(winner), results);
    watched_ = sound_to + run_->start().first - first;
    present_at_ = now_;
    state_.on(Event::found, now_);
    is_trusted_ = stays_locked || contest.merit().is_sound(setup_);
    if (is_trusted_) last_ = run_->follower().clone();
    if (!stays_locked) place(results);
    if (!run_) return;
    if ((stays_locked && is_as_good) || (contest.merit().is_clean(setup_) && is_placed_))
        state_.on(Event::confirmed, now_);
    watch(results);
}

void Tuner::recover(Contest& contest, int earlier_attempts) {
    const Trail& trail = run_->trail();
    const Position trouble = run_->symbol_at(trouble_since_);
    // The path may have been dropped well before that showed.
    if (!run_->follower().filters() && earlier_attempts < 2)
        contest.enter(run_->wider_from(trouble - (earlier_attempts ? 256 : 32)));
    if (earlier_attempts == 0) {
        last_ = run_->follower().clone();
        if (run_->follower().filters() && trouble - trail.begin() >= 96) {
            // A channel that starts to fade does not stop at its level and phase.
            const Lesson lesson =
                trail.lesson(*setup_.branching, std::max(trail.begin(), trouble - 512), trouble);
            if (lesson.is_varied())
                contest.enter(start_after(teach_fading(around_, lesson, &run_->follower())));
        }
        if (setup_.follows_clock && !run_->follower().filters()) check_clock(contest);
    }
    // The decisions may still be good enough to show what has changed.
    if (setup_.is_told_everything() || contest.is_settled() || earlier_attempts > 3) return;
    if (run_->follower().filters()) return contest.refine(*run_, true);
    const Position from = std::max(trail.begin(), std::min(trouble, trail.decided() - 192)),
                   lead_end = std::min(trouble, trail.decided());
    if (trail.decided() - from < 96 || lead_end - trail.begin() < 48) return;
    const Lesson lesson = trail.lesson(*setup_.branching, from, trail.decided());
    if (!lesson.is_varied()) return;
    const Revision revision =
        static_cast<const FadingFollower&>(run_->follower()).revised(lesson, true);
    const Lesson before =
        trail.lesson(*setup_.branching, std::max(trail.begin(), lead_end - 384), lead_end);
    contest.enter(start_after({revision.follower, before.delayed(revision.delay)}));
}

void Tuner::check_clock(Contest& contest) {
    // Tracked taps slide along with a wrong clock, until they run out of taps.
    constexpr int kSpan = 1024, kTried = 256;
    constexpr double kHarmless = 4e-4;
    ChannelEstimate estimate;
    run_->follower().describe(estimate);
    const double period = run_->trail().steering_at(run_->trail().end()).period;
    for (Sighting seen : around_.feed.look(now_ - kSpan, now_, false)) {
        const double apart = std::abs(seen.steering.period - period);
        if (!seen.is_certain || seen.symbols < kSpan / 2 ||
            apart < kHarmless + 4 * seen.steering.period_doubt + estimate.doppler)
            continue;
        seen.steering = seen.steering.after(seen.symbols - kTried);
        seen.symbols = kTried;
        around_.clock = {seen.steering.period, seen.steering.period_doubt};
        return contest.acquire(seen, nullptr, 0);
    }
}

void Tuner::search(Contest& contest, double from) {
    if (!has_ended_ && now_ - from < (setup_.follows_clock ? 64 : 192)) return;
    // What has not locked on a short stretch gets a longer one.
    // So does a signal too faint to show in one, now and then.
    const int doublings =
        std::max(std::min(vague_.failures, 3), std::fmod(now_, 1024) == 0 ? 2 : 0);
    const double length = setup_.follows_clock || has_ended_ ? now_ - from : 256 << doublings;
    const bool is_new =
        now_ <= 1024 && (state_.state() == State::searching || has_ended_) && vague_.failures < 3;
    if (!setup_.follows_clock && !vague_.is_due(now_) && !has_ended_) return;
    const auto sightings = around_.feed.look(std::max(from, now_ - length), now_, is_new);
    const bool is_certain = !sightings.empty() && sightings[0].is_certain;
    // Neither kind waits for the other's failures, and each starts afresh after a quiet spell.
    for (Backoff* kind : {&certain_, &vague_}) {
        if (kind == &certain_ ? is_certain : !sightings.empty()) kind->seen_at = now_;
        if (now_ > kind->seen_at + 256) *kind = {};
    }
    Backoff& kind = is_certain ? certain_ : vague_;
    // Half the savings are kept for what is surely a signal.
    const bool has_budget = budget_ > (setup_.follows_clock && !is_certain ? kSavings / 2 : 0);
    if (sightings.empty() || (!kind.is_due(now_) && !has_ended_) || (!is_certain && !has_budget))
        return;
    const int depth = std::max<int>(kind.failures, has_ended_);
    for (const Sighting& seen : sightings) {
        // A clock that has shown is the right one, unless that has failed again and again.
        if (seen.is_certain != is_certain &&
            (contest.has_winner() || is_trusted_ || depth % 4 != 3))
            break;
        for (const Sighting& sighting : around_.feed.readings_of(seen)) {
            if (contest.is_settled()) break;
            contest.acquire(sighting, last_, depth,
                            has_budget && (!setup_.follows_clock || sighting.symbols >= 112));
        }
    }
    for (const Sighting& seen : sightings) {
        if (seen.is_certain && seen.symbols >= 192) contest.extend(seen.symbols);
    }
    kind.fail(now_);
}

void Tuner::review(Results& results) {
    if (setup_.is_told_everything()) return;
    constexpr int kJudged = 384;
    const Trail& trail = run_->trail();
    const double since = now_ - kJudged;
    const Position judged = run_->symbol_at(since);
    if (judged - trail.begin() < 128) return;
    const Merit merit(*run_, since);
    // It explains much, but a Gaussian signal would explain more; or it is another signal.
    const bool is_outdone =
        !run_->follower().filters() && merit.earned < 0 && merit.gain > 0.3 * kJudged;
    const Position first = std::max(trail.begin(), trail.decided() - 1024);
    const bool is_other =
        setup_.strict &&
        ((merit.errors > kDoubtful && sees_more_points(setup_, *run_, first, trail.decided())) ||
         (merit.errors > kDoubtful &&
          around_.feed.has_other_clock(trail.steering_at(first),
                                       static_cast<int>(trail.decided() - first))));
    if (is_other || (is_outdone && merit.errors > kVeryDoubtful)) {
        state_.on(Event::refuted, now_);
        is_trusted_ = false;
        if (setup_.strict) drop(results);
        return;
    }
    last_ = run_->follower().clone();
    const double errors = run_->expected_errors(judged - 1024, trail.decided());
    const Lesson lesson =
        trail.lesson(*setup_.branching, std::max(trail.begin(), judged - 768), judged);
    if (budget_ < 0 || !lesson.is_varied()) return;

    Contest contest(around_, run_.get(), since - 96, since, now_, false);
    ChannelEstimate estimate;
    run_->follower().describe(estimate);
    constexpr double kAllButStill = 2e-4;
    if (run_->follower().filters()) {
        if (errors > kDoubtful || state_.attempts() <= 2)
            contest.enter(start_after(teach_fading(around_, lesson, &run_->follower())));
    } else if (setup_.may_filter() && estimate.doppler < kAllButStill &&
               (setup_.filter_first || errors > kDoubtful)) {
        contest.enter(start_after(teach_steady(setup_, lesson, {})));
    }
    if (errors > kVeryDoubtful && state_.attempts() <= 2) {
        for (const Sighting& sighting : around_.feed.look(since, now_, true))
            contest.acquire(sighting, nullptr, state_.attempts() / 2);
    }
    if (auto winner = contest.take_winner()) {
        winner->advance_to(now_);
        adopt(std::move(winner), results);
    }
}

std::optional<Start> Tuner::in_step(const Run& trial) const {
    Start start = trial.start();
    const Position by_time = symbol_at(start.steering.time);
    std::vector<Complex> known;
    const bool is_pinned =
        around_.feed.known(start.first, static_cast<int>(trial.trail().end() - start.first), known);
    if (is_pinned) return {};
    if (!setup_.keeps_count && !around_.has_training) {
        start.first = std::llround(start.steering.time);
    } else if (std::abs(start.first - by_time) > setup_.max_taps) {
        start.first = by_time;
    }
    if (!run_) return start.first != trial.start().first ? std::optional(start) : std::nullopt;

    // Where both runs had the signal, their symbols show how they are numbered and turned.
    const Trail &old = run_->trail(), &fresh = trial.trail();
    const Position moved = start.first - trial.start().first;
    const int reach = setup_.keeps_count || around_.has_training ? setup_.max_taps : 0;
    float best = 0;
    double turn = 0;
    for (Position shift = moved - reach; shift <= moved + reach; ++shift) {
        Complex sum;
        int count = 0;
        const Position end = std::min(fresh.decided(), old.decided() - shift);
        for (Position k = std::max(fresh.begin(), old.begin() - shift); k < end && count < 96;
             ++k) {
            if (old.standings.at(k + shift)->hold < kCertain - kUnease ||
                old.standings.at(k + shift)->presence < 0)
                continue;
            sum += *old.symbols.at(k + shift) * std::conj(*fresh.symbols.at(k));
            ++count;
        }
        // Random symbols agree this well once in 10^5 times. Of equals, as when idle, the nearest.
        const float agreement =
            std::norm(sum) / (count + 1) - 1e-3f * std::abs(shift - moved) * count;
        if (agreement < std::max({best, 12.0f, 0.25f * count})) continue;
        best = agreement;
        start.first = trial.start().first + shift;
        const int rotations = setup_.alphabet().rotations();
        turn = std::round(std::arg(sum) / (2 * M_PI) * rotations) / rotations;
    }
    if (start.first == trial.start().first && turn == 0) return {};
    start.steering.phase -= turn;
    for (Complex& symbol : start.lead)
        symbol *= std::polar(1.0f, static_cast<float>(2 * M_PI * turn));
    return start;
}

void Tuner::adopt(std::unique_ptr<Run> run, Results& results) {
    if (const auto start = run->is_wide() ? std::nullopt : in_step(*run)) {
        run = std::make_unique<Run>(around_, *start);
        run->advance_to(now_);
        if (has_ended_) run->finish_at(now_, around_.last_symbol);
    }
    // The old run keeps the symbols up to where the new one starts to do better.
    Position splice = std::max({outlet_.next(), run->valid_from(), run->trail().begin()});
    if (run_) {
        run_->decide_all();
        const Trail &old = run_->trail(), &fresh = run->trail();
        double ahead = 0, most = 0;
        for (Position k = std::max(splice, old.begin());
             k < std::min(old.end(), fresh.end()) && !run->is_wide(); ++k) {
            ahead += old.standings.at(k)->gain - fresh.standings.at(k)->gain - 0.05;
            if (ahead > most + 1) most = ahead, splice = k + 1;
        }
        outlet_.give(*run_, splice, is_trusted_, results);
    }
    run_ = std::move(run);
    watched_ = run_->trail().end();
}

void Tuner::release(Results& results) {
    const Position oldest = symbol_at(now_) - setup_.hold - setup_.lag - setup_.block;
    if (!run_) {
        outlet_.give_blanks(oldest, results);
    } else {
        const Standing standing = run_->standing();
        const bool is_uneasy =
            standing.hold < kCertain - kUnease || standing.presence < kCertain - kTrouble;
        Position end = run_->trail().decided();
        if (state_.state() == State::confirming) end = oldest;
        if (state_.state() == State::coasting) end = run_->symbol_at(trouble_since_) - 16;
        if (state_.state() == State::locked && is_uneasy) {
            end = std::max(run_->last_certain_before(run_->trail().end()) - 16,
                           symbol_at(now_) - setup_.hold_in_lock);
        }
        outlet_.give(*run_, setup_.hold == 0 ? run_->trail().decided() : std::max(end, oldest),
                     is_trusted_, results);
        run_->forget_before(outlet_.next() - kRemembered);
    }
    around_.feed.forget_before(now_ - setup_.hold - kRemembered - 1024);
}

}  // namespace gr::pfeq
