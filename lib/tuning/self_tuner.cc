// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/self_tuner.h"

#include <algorithm>
#include <cmath>

#include "base/denormals.h"
#include "tuning/acquisition.h"
#include "tuning/clock_guess.h"

namespace gr::pfeq {
namespace {

constexpr int kBlock = SelfTuner::kBlock;
// Acquisitions and measurements look at this many symbols, or at no fewer than half as many.
constexpr int kStretch = 1024;
constexpr int kLongestBetweenMeasurements = 4096, kLongestBetweenSearches = 1 << 17;
constexpr int kLargestDelay = 16;
// In nats a symbol below the least expected: time to measure, and time to acquire.
constexpr double kSlightShortfall = 0.25, kGraveShortfall = 1.0;
// In lock, acquisition earns this many symbols of work for each of input, which bounds its load.
constexpr double kCreditRate = 0.25, kMostCredit = 50000;

StreamShape shape_of(const SelfTuningConfig& config) {
    ChannelModel longest;
    longest.tap_powers.assign(config.max_taps, 1.0);
    StreamShape shape = make_engine(config, longest)->shape();
    shape.max_delay = std::max(shape.max_delay, kStretch) + kBlock + kLargestDelay;
    return shape;
}

}  // namespace

SelfTuner::SelfTuner(const SelfTuningConfig& config)
    : config_(config), shape_(shape_of(config)), history_(shape_.samples_per_symbol) {}

void SelfTuner::process(const Input& input, Results& results) {
    refuse_more_than_points(input);
    const FlushDenormals flush_denormals;
    for (size_t done = 0; done < input.count;) {
        const size_t count = std::min<size_t>(input.count - done, kBlock - history_.end() % kBlock);
        history_.append(input, done, count);
        done += count;
        if (history_.end() % kBlock == 0) end_block(results);
    }
}

void SelfTuner::finish(Results& results) {
    const FlushDenormals flush_denormals;
    if (stream_.run) stream_.run->catch_up();
    if (stream_.trouble) acquire(results, true);
    if (stream_.run) {
        if (const auto end = final_fall(history_, kBlock)) close_burst(*end, results);
        stream_.run->finish();
        report(results);
    }
    emit(history_.end(), results);
    history_.clear();
    stream_ = Stream();
}

void SelfTuner::end_block(Results& results) {
    Stream& stream = stream_;
    const Position now = history_.end();
    stream.credit =
        std::min(stream.credit + (stream.locked ? kCreditRate : 1) * kBlock, kMostCredit);
    stream.rescue_credit = std::min(stream.rescue_credit + kBlock, kMostCredit);
    if (stream.run) {
        stream.run->catch_up(results.diagnostics || config_.max_frequency > 0);
        watch(now - kBlock);
        if (stream.trouble && stream.ever_locked && now - *stream.trouble <= 2 * kBlock) rescue();
    }
    if (time_to_acquire()) acquire(results, false);
    if (stream.motion && !stream.trouble && now - stream.measured_at >= stream.measure_after)
        learn();

    if (stream.run && (stream.locked != stream.reported_lock || now % kStretch == 0))
        report(results);
    const Position decided =
        stream.run ? stream.run->decided() - stream.run->hypothesis().delay : now;
    // In doubt, keep what the next acquisition could still do better.
    if (stream.trouble) stream.review_from.reset();
    const bool sure = stream.locked && !stream.trouble && !stream.review_from;
    emit(std::min(decided, sure ? now : now - kStretch + kBlock), results);
    if (stream.run && stream.run->effort() > 1) {
        stream.rescue_credit -= stream.run->effort() * kBlock;
        if (!stream.locked || (sure && (now >= stream.relax_at || stream.rescue_credit < 0)))
            relax();
    }

    if (now % (4 * kStretch) == 0) {
        const Position needed = now - kStretch - shape_.max_delay;
        history_.forget_before(needed);
        if (stream.run) stream.run->forget_before(needed);
    }
}

bool SelfTuner::time_to_acquire() const {
    const Stream& stream = stream_;
    const Position now = history_.end(), since = now - stream.searched_at;
    if (stream.trouble) {
        return std::min(since, now - *stream.trouble) >= (stream.run ? kStretch / 2 : kStretch);
    }
    if (stream.review_from) return now - *stream.review_from > kStretch - kBlock;
    if (stream.search_now) return stream.rescue_credit > 0 && since >= kStretch;
    return stream.credit > 0 && since >= (stream.locked ? stream.search_after : 2 * kStretch);
}

void SelfTuner::watch(Position from) {
    Stream& stream = stream_;
    const Run& run = *stream.run;
    const Position now = history_.end();
    const int usable = history_.level(from, now).symbols;
    const bool locked = run.locked(from, now);
    stream.dissenting_blocks = locked == stream.locked ? 0 : stream.dissenting_blocks + 1;
    // Lock rides out a block, which a short fade can spoil.
    if (stream.dissenting_blocks > (stream.locked ? 1 : 0)) {
        stream.locked = locked;
        stream.dissenting_blocks = 0;
        // Lock that returns says nothing for the output that was held back without it.
        if (locked && stream.ever_locked) stream.report_from = from;
    }
    stream.motion = locked ? std::optional(run.motion(from, now)) : std::nullopt;
    if (locked) stream.locked_symbols += kBlock;
    if (config_.max_frequency > 0 && locked) follow_carrier();

    const double shortfall = this->shortfall(run, from);
    if (shortfall > kSlightShortfall) stream.measure_after = kStretch / 2;
    // A fade is no trouble if the run saw it coming: it knows the channel when that comes back.
    // In lock, a strong spell may fall short by more, since the paths left out grow with it.
    const bool foreseen = std::max(shortfall, stream.shortfall) < kSlightShortfall;
    const bool sound =
        usable > kBlock * 3 / 4 && stream.ever_locked &&
        run.evidence_over_noise(from, now) > -0.4 &&
        (locked ? shortfall < kGraveShortfall * std::clamp(0.7 * strength(from), 0.45, 1.2)
                : foreseen);
    stream.shortfall = shortfall;
    stream.sound_blocks = sound ? stream.sound_blocks + 1 : 0;
    if (!sound && !stream.trouble) stream.trouble = from;
}

// The taps tell it better, since they shrink when the track is lost, but cost time to work out.
double SelfTuner::strength(Position from) const {
    if (config_.max_frequency > 0) return stream_.motion->strength;
    const Hypothesis& expected = stream_.run->hypothesis();
    const double power = history_.level(from, history_.end()).power;
    return (power - expected.noise_variance) / expected.total_power();
}

double SelfTuner::shortfall(const Run& run, Position from) const {
    const int usable = history_.level(from, run.end()).symbols;
    return usable ? stream_.least_evidence - run.evidence(from, run.end()) / usable : 0;
}

void SelfTuner::follow_carrier() {
    // A second-order loop. In a fade the taps' phase says little, so it coasts.
    const double error = stream_.motion->frequency * std::min(stream_.motion->strength, 1.0);
    stream_.frequency_drift = 0.99 * stream_.frequency_drift + 0.03 * error;
    const double frequency =
        stream_.run->hypothesis().frequency + 0.35 * error + stream_.frequency_drift;
    stream_.run->set_frequency(
        std::clamp(frequency, -2 * config_.max_frequency, 2 * config_.max_frequency));
}

void SelfTuner::learn() {
    Stream& stream = stream_;
    const Position now = history_.end(), elapsed = now - stream.measured_at;
    const int length = static_cast<int>(std::clamp<Position>(elapsed, kStretch / 2, kStretch));
    stream.measured_at = now;
    // Until a clock loop has settled, the paths slide from tap to tap.
    const bool sliding = config_.max_clock_error > 0 && stream.locked_symbols < 8 * kStretch;
    stream.measure_after = std::min<Position>(stream.measure_after * 3 / 2,
                                              sliding ? kStretch / 2 : kLongestBetweenMeasurements);
    const auto found = measure(config_, *stream.run, length, 1);
    if (!found) return;

    const double noise_before = stream.run->hypothesis().noise_variance;
    const Hypothesis next =
        stream.learner.update(config_, stream.run->hypothesis(), *found, elapsed);
    stream.run->retune(next);
    stream.least_evidence = found->least_evidence;
    const double noise_change = next.noise_variance / noise_before;
    if (noise_change > 1.5 || noise_change < 1 / 1.5) stream.measure_after = kStretch / 2;
    // More noise may be a wrong solution in disguise.
    if (noise_change > 1.5) stream.search_after = kStretch;

    // Fading seldom feigns the same clock error twice.
    const double error = clock_error(*stream.run).value_or(0);
    if (std::abs(error - stream.clock_error) < 0.2 * std::abs(error)) stream.search_now = true;
    stream.clock_error = error;
    if (error != 0 && !stream.search_now)
        stream.measure_after = std::min<Position>(stream.measure_after, kStretch);

    if (!found->earlier.empty() || !found->later.empty()) {
        reshape(widened(next, *found, config_.max_taps), 5);
    } else if (config_.tap_powers.empty()) {
        reshape(stream.learner.without_idle_taps(next), -0.03 * kStretch);
    }
    align();
    stream.last_good = stream.run->hypothesis();
    stream.usual_over_noise =
        stream.run->evidence_over_noise(std::max(now - kStretch, stream.run->begin()), now);
}

// Runs the new taps over the recent past, and keeps them if their evidence is higher by `margin`.
void SelfTuner::reshape(const Hypothesis& hypothesis, double margin) {
    constexpr int kPrimer = 96;
    const Run& old = *stream_.run;
    const int shift = hypothesis.delay - old.hypothesis().delay;
    if (shift == 0 && hypothesis.taps() == old.hypothesis().taps()) return;
    const Position now = history_.end();
    const Position start =
        std::max({old.decided() - kStretch, old.begin() + shift, old.begin(), history_.begin()});
    const Position primed = start + kPrimer;
    if (primed + kPrimer > old.decided() || start > stream_.emitted + hypothesis.delay) return;
    auto run =
        std::make_unique<Run>(old, hypothesis, Run::Takeover{start, primed, 1, old.effort()});
    if (run->evidence(primed, now) < old.evidence(primed, now) + margin) return;
    stream_.learner.reshape(shift, hypothesis.taps());
    stream_.run = std::move(run);
    stream_.measure_after = kStretch;
}

// A fade that leaves the first taps weak can starve the search, which then finds the channel again
// a symbol off. Going over it from before with more particles keeps the count.
void SelfTuner::rescue() {
    constexpr int kEffort = 4, kPrimer = 128;
    Stream& stream = stream_;
    const Run& old = *stream.run;
    const Position now = history_.end(), last = now - kBlock;
    const Position primed = *stream.trouble - kBlock / 2;
    const Position start = std::max(primed - kPrimer, old.begin());
    if (primed - start < kPrimer / 4 || stream.rescue_credit < -kMostCredit) return;
    if (history_.level(last, now).symbols < kBlock * 3 / 4) return;
    if (*stream.trouble < last && stretch_to_acquire().abrupt) return;
    const bool again = old.effort() > 1 || *stream.trouble < last;
    const int effort = again && stream.rescue_credit > 0 ? 4 * kEffort : kEffort;
    auto run =
        std::make_unique<Run>(old, old.hypothesis(), Run::Takeover{start, primed, 1, effort});
    stream.rescue_credit -= effort * (now - start);
    if (run->evidence(primed, now) > old.evidence(primed, now) + 5) {
        stream.relax_at =
            now + std::min<Position>(0.3 / old.hypothesis().doppler, 4 * kStretch) - kBlock;
        stream.run = std::move(run);
    }
    // What is left of a mild shortfall is the model's fault, which measuring will mend.
    if (!stream.run->locked(now - kBlock / 2, now) ||
        stream.run->evidence_over_noise(now - kBlock / 8, now) < 0 ||
        shortfall(*stream.run, last) > 1.5 * kGraveShortfall)
        return;
    stream.trouble.reset();
    stream.motion = stream.run->motion(last, now);
    stream.measure_after = 0;
}

void SelfTuner::relax() {
    const Run& old = *stream_.run;
    const Position primed = std::min(stream_.emitted + old.hypothesis().delay, old.decided());
    const Position start =
        std::max(old.begin(), std::min(primed, old.end() - kStretch / 2) - kBlock / 2);
    stream_.run = std::make_unique<Run>(old, old.hypothesis(), Run::Takeover{start, primed});
}

Stretch SelfTuner::stretch_to_acquire() const {
    const Stream& stream = stream_;
    const Position now = history_.end();
    if (stream.review_from && !stream.trouble)
        return {std::max(*stream.review_from, stream.run->begin()), true};
    Position from = std::max({now - kStretch, history_.begin(),
                              stream.trouble.value_or(now - kStretch * 3 / 4) - kBlock / 4});
    if (stream.run) from = std::max(from, stream.run->begin());
    if (!stream.trouble && stream.locked) return {from, false};
    return steady_stretch(history_, from, stream.run.get(), stream.ever_locked);
}

void SelfTuner::acquire(Results& results, bool ending) {
    Stream& stream = stream_;
    const Position now = history_.end();
    const auto [from, abrupt] = stretch_to_acquire();
    if (abrupt && now - from < kBlock && !ending) return;
    const bool first_try = stream.trouble && stream.searched_at <= *stream.trouble;
    if (history_.level(from, now).symbols < (stream.run ? kBlock / 2 : 1)) return;
    if (!abrupt && !first_try && stream.credit < 0 && now - stream.searched_at < kStretch) return;
    stream.searched_at = now;
    stream.search_now = false;
    stream.review_from.reset();
    stream.search_after =
        std::clamp<Position>(stream.search_after * 3, kStretch, kLongestBetweenSearches);

    Acquisition acquisition(config_, history_, from);
    acquisition.try_likely(stream.last_good);
    const Position routine = acquisition.work();
    const bool promising = acquisition.best().evidence_over_noise(from, now) > -0.2;
    const bool familiar =
        abrupt && stream.last_good && acquisition.best().locked(from, now) &&
        acquisition.best().evidence_over_noise(from, now) > 0.85 * stream.usual_over_noise;
    // What looks like the noise after a burst is not worth going into debt for.
    const bool fell = history_.level(from, now).power <
                      history_.level(std::max(from - kBlock / 4, history_.begin()), from).power;
    if (abrupt && fell) close_burst(from, results);
    const bool urgent = abrupt ? promising || !fell : first_try || (promising && !stream.locked);
    const bool widely = !familiar && stream.credit >= (urgent ? -2 * kMostCredit : 0);
    if (widely) acquisition.try_widely();
    if (widely || promising) acquisition.refine(widely ? 2 : 1);
    stream.credit = std::max(stream.credit + routine - acquisition.work(), -2.5 * kMostCredit);
    if (auto run = retimed(acquisition.best())) {
        stream.ever_locked = false;
        return adopt(std::move(run), true, results);
    }

    const Run& best = acquisition.best();
    const bool locked = best.locked(from, now);
    if (stream.run) {
        // The newcomer was fitted to these very samples, and needed some of them to converge.
        const Position fair = abrupt ? from : from + (now - from) / 4;
        const double margin = !stream.ever_locked ? 0 : 12 + (locked ? 0.02 : 0.3) * (now - fair);
        if (best.evidence(fair, now) < stream.run->evidence(fair, now) + margin) {
            // Nothing does better, so this is how the channel is now.
            stream.ever_locked |= stream.locked;
            if (stream.ever_locked && (stream.locked || stream.sound_blocks))
                stream.trouble.reset();
            return;
        }
    }
    auto run = acquisition.take_best();
    const Position earliest = std::max({stream.emitted, now - kStretch, history_.begin()});
    if (abrupt && locked && !stream.ever_locked && earliest < from) {
        // What looked like a burst's start may have been the end of a fade.
        auto longer = std::make_unique<Run>(config_, history_, best.hypothesis(), earliest);
        if (longer->locked(earliest, from) &&
            longer->evidence_over_noise(from, now) > 0.9 * best.evidence_over_noise(from, now))
            run = std::move(longer);
    }
    adopt(std::move(run), abrupt, results);
}

// Empty unless the clock looks too far off for a loop to pull in.
std::optional<double> SelfTuner::clock_error(const Run& run) const {
    constexpr double kWithinPullIn = 600e-6;
    if (config_.max_clock_error == 0) return std::nullopt;
    const auto error = guess_clock_error(run, std::max(run.begin(), run.end() - kStretch),
                                         config_.max_clock_error);
    return error && std::abs(*error) > kWithinPullIn ? error : std::nullopt;
}

// Empty unless the samples make more sense on another clock.
std::unique_ptr<Run> SelfTuner::retimed(const Run& best) {
    const Position from = best.begin(), now = history_.end();
    if (stream_.rescue_credit < 0 || best.evidence_over_noise(from, now) < 0.1) return nullptr;
    const auto error = clock_error(best);
    if (!error) return nullptr;

    SampleHistory other = history_;
    other.retime(1 + *error);
    Acquisition acquisition(config_, other, from);
    acquisition.try_likely(best.hypothesis());
    acquisition.try_lengths(best.hypothesis().frequency);
    acquisition.refine(2);
    stream_.rescue_credit -= acquisition.work();
    // A wrong clock passes for fading, so the right one leaves much less of it.
    const Run& found = acquisition.best();
    if (!found.locked(from, now) ||
        found.evidence_over_noise(from, now) < best.evidence_over_noise(from, now) ||
        found.hypothesis().doppler > 0.6 * std::abs(*error)) {
        return nullptr;
    }
    history_ = other;
    stream_.clock_jump = 1 + *error;
    return std::make_unique<Run>(config_, history_, found.hypothesis(), from);
}

void SelfTuner::adopt(std::unique_ptr<Run> run, bool abrupt, Results& results) {
    Stream& stream = stream_;
    const Position now = history_.end(), from = run->begin();
    const bool locked = run->locked(from, now);
    const auto same = stream.ever_locked && !history_.has_known()
                          ? match(*stream.run, *run, alphabet().rotations())
                          : std::nullopt;
    if (same) {
        // The same signal, better understood: keep its count and its rotation.
        run->set_delay(stream.run->hypothesis().delay + same->shift);
        if (std::abs(same->turn - 1.0f) > 0.1f) {
            const Position primed = from + (run->decided() - from) / 2;
            run = std::make_unique<Run>(*run, run->hypothesis(),
                                        Run::Takeover{from, primed, same->turn});
        }
    } else {
        ++stream.acquisitions;
        stream.frequency_drift = 0;
        stream.locked_symbols = now - from;
        stream.search_after = kStretch;
    }
    // The old run keeps what came before, and unless it was cut off, the new one's first steps.
    const Position settled = abrupt || !stream.ever_locked ? from : from + kBlock / 4;
    emit(settled - run->hypothesis().delay, results);
    stream.run = std::move(run);

    stream.learner = Learner();
    stream.motion.reset();
    stream.least_evidence = stream.run->evidence(from, now) / history_.level(from, now).symbols -
                            std::log(alphabet().size());
    if (const auto found = measure(config_, *stream.run, kStretch, 2)) {
        stream.run->retune(
            stream.learner.update(config_, stream.run->hypothesis(), *found, now - from));
        stream.least_evidence = found->least_evidence;
    }
    stream.measured_at = now;
    stream.measure_after = kStretch / 2;
    stream.locked = stream.ever_locked = locked;
    stream.dissenting_blocks = 0;
    stream.trouble = locked ? std::nullopt : std::optional(from);
    align();
    if (!locked) return;
    // A first, short look at a signal tells its clock poorly.
    if (config_.max_clock_error > 0 && !stream.last_good && now - from <= kStretch - kBlock)
        stream.review_from = from;
    stream.last_good = stream.run->hypothesis();
    stream.usual_over_noise = stream.run->evidence_over_noise(from, now);
}

// What follows a burst favours whichever survivor is strangest, and with it that one's last
// symbols. So they are decided again, by a run that stops where the burst does.
void SelfTuner::close_burst(Position end, Results& results) {
    constexpr int kAgain = 96, kPrimer = 128;
    if (!stream_.ever_locked) return;
    const Run& old = *stream_.run;
    const int delay = old.hypothesis().delay;
    const Position primed = std::min(end - kAgain, old.decided());
    const Position start = std::max(primed - kPrimer, old.begin());
    if (primed - start < kPrimer / 4 || stream_.emitted + delay >= end || start < history_.begin())
        return;
    emit(primed - delay, results);
    auto run =
        std::make_unique<Run>(old, old.hypothesis(), Run::Takeover{start, primed, 1, 1, end});
    run->finish();
    std::swap(stream_.run, run);
    emit(std::min(end - delay, history_.end()), results);
    std::swap(stream_.run, run);
}

void SelfTuner::align() {
    Run& run = *stream_.run;
    if (config_.align_to_first_path && !history_.has_known()) {
        run.set_delay(stream_.alignment.delay(run.hypothesis(), stream_.locked_symbols));
    }
    // Paths that keep drifting are a clock error, and one output for each input must then slip.
    if (std::abs(run.hypothesis().delay) > kLargestDelay) run.set_delay(0);
}

void SelfTuner::emit(Position until, Results& results) {
    const auto blanks_up_to = [&](Position end) {
        const size_t count = std::max<Position>(end - stream_.emitted, 0);
        results.append_blanks(count, shape_);
        stream_.emitted += count;
    };
    if (const Run* run = stream_.run.get()) {
        const int delay = run->hypothesis().delay;
        blanks_up_to(std::min(until, run->begin() - delay));
        const Position end = std::min(until, run->decided() - delay);
        if (end > stream_.emitted) {
            run->copy_to(results, stream_.emitted + delay, end + delay, shape_.channel_size);
            stream_.emitted = end;
        }
    }
    blanks_up_to(until);
}

void SelfTuner::report(Results& results) {
    const Hypothesis& found = stream_.run->hypothesis();
    const Position symbol = std::max(stream_.emitted, stream_.report_from);
    results.estimates.push_back({static_cast<uint64_t>(symbol), stream_.locked,
                                 found.noise_variance, found.doppler, found.tap_powers,
                                 found.frequency, 0});
    stream_.reported_lock = stream_.locked;
}

}  // namespace gr::pfeq
