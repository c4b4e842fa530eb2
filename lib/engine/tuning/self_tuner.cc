// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tuning/self_tuner.h"

#include <algorithm>
#include <cmath>

#include "engine/denormals.h"
#include "engine/tuning/acquisition.h"

namespace gr::pfeq {
namespace {

constexpr int kBlock = SelfTuner::kBlock;
// Acquisitions and measurements look at this many symbols, or at no fewer than half as many.
constexpr int kStretch = 1024;
constexpr int kLongestBetweenMeasurements = 4096, kLongestBetweenSearches = 1 << 17;
constexpr int kLargestDelay = 16;
// In nats a symbol below the least expected: time to measure, and time to acquire.
constexpr double kSlightShortfall = 0.25, kGraveShortfall = 1.0;
// Acquisition earns this many symbols of work for each symbol of input, which bounds its load.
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
    stream.credit = std::min(stream.credit + kCreditRate * kBlock, kMostCredit);
    if (stream.run) {
        stream.run->catch_up();
        watch(now - kBlock);
    }
    const Position since_search = now - stream.searched_at;
    if (stream.trouble ? now - std::max(*stream.trouble, stream.searched_at) >=
                             (stream.run ? kStretch / 2 : kStretch)
                       : stream.credit > 0 &&
                             since_search >= (stream.locked ? stream.search_after : 2 * kStretch)) {
        acquire(results, false);
    }
    if (stream.motion && !stream.trouble && now - stream.measured_at >= stream.measure_after)
        learn();

    if (stream.run && (stream.locked != stream.reported_lock || now % kStretch == 0))
        report(results);
    const Position decided =
        stream.run ? stream.run->decided() - stream.run->hypothesis().delay : now;
    // In doubt, keep what the next acquisition could still do better.
    const bool sure = stream.locked && !stream.trouble;
    emit(std::min(decided, sure ? now : now - kStretch + kBlock), results);

    if (now % (4 * kStretch) == 0) {
        const Position needed = now - kStretch - shape_.max_delay;
        history_.forget_before(needed);
        if (stream.run) stream.run->forget_before(needed);
    }
}

void SelfTuner::watch(Position from) {
    Stream& stream = stream_;
    const Run& run = *stream.run;
    const Position now = history_.end();
    const int usable = history_.level(from, now).symbols;
    const bool locked = run.locked(from, now);
    stream.doubts = locked == stream.locked ? 0 : stream.doubts + 1;
    // Lock rides out a block, which a short fade can spoil.
    if (stream.doubts > (stream.locked ? 1 : 0)) stream.locked = locked, stream.doubts = 0;
    stream.motion = locked ? std::optional(run.motion(from, now)) : std::nullopt;
    if (locked) stream.locked_symbols += kBlock;
    if (config_.max_frequency > 0 && locked) follow_carrier();

    const double shortfall = usable ? stream.least_evidence - run.evidence(from, now) / usable : 0;
    if (shortfall > kSlightShortfall) stream.measure_after = kStretch / 2;
    // A fade is no trouble: the run expects it, and knows the channel when it comes back.
    const bool sound = usable > kBlock * 3 / 4 && stream.ever_locked &&
                       shortfall < (locked ? kGraveShortfall : kSlightShortfall) &&
                       run.gain(from, now) > -0.4;
    stream.sound_blocks = sound ? stream.sound_blocks + 1 : 0;
    if (!sound && !stream.trouble) stream.trouble = from;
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
    stream.measure_after =
        std::min<Position>(stream.measure_after * 3 / 2, kLongestBetweenMeasurements);
    const auto found = measure(config_, *stream.run, length, 1);
    if (!found) return;

    const double noise_before = stream.run->hypothesis().noise_variance;
    const Hypothesis next = stream.learner.update(stream.run->hypothesis(), *found, elapsed);
    stream.run->retune(next);
    stream.least_evidence = found->least_evidence;
    const double noise_change = next.noise_variance / noise_before;
    if (noise_change > 1.5 || noise_change < 1 / 1.5) stream.measure_after = kStretch / 2;
    // More noise may be a wrong solution in disguise.
    if (noise_change > 1.5) stream.search_after = kStretch;

    if (!found->earlier.empty() || !found->later.empty()) {
        reshape(widened(next, *found, config_.max_taps), 5);
    } else if (config_.tap_powers.empty()) {
        reshape(stream.learner.without_idle_taps(next), -0.03 * kStretch);
    }
    align();
    stream.last_good = stream.run->hypothesis();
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
    auto run = std::make_unique<Run>(config_, history_, hypothesis, start,
                                     old.decisions(start - shift, primed - shift));
    if (run->evidence(primed, now) < old.evidence(primed, now) + margin) return;
    stream_.learner.reshape(shift, hypothesis.taps());
    stream_.run = std::move(run);
    stream_.measure_after = kStretch;
}

void SelfTuner::acquire(Results& results, bool ending) {
    Stream& stream = stream_;
    const Position now = history_.end();
    Position from = std::max({now - kStretch, history_.begin(),
                              stream.trouble.value_or(now - kStretch * 3 / 4) - kBlock / 4});
    if (stream.run) from = std::max(from, stream.run->begin());
    const Position step =
        stream.trouble || !stream.locked ? history_.step_in_level(from, now, 3.5) : from;
    // A step may also be a burst's end, or a fade: its two sides each get their turn.
    const bool rises =
        step > from && history_.level(step, now).power > 3 * history_.level(from, step).power;
    const bool falls =
        step > from && 30 * history_.level(step, now).power < history_.level(from, step).power;
    const bool abrupt =
        rises || (falls && stream.run && stream.run->gain(step, now) < -0.4 && stream.ever_locked);
    if (abrupt && now - step < kBlock && !ending) return;
    if (abrupt) from = step;
    const bool first_try = stream.trouble && stream.searched_at <= *stream.trouble;
    if (history_.level(from, now).symbols < (stream.run ? kBlock / 2 : 1)) return;
    if (!abrupt && !first_try && stream.credit < 0 && now - stream.searched_at < kStretch) return;
    stream.searched_at = now;
    stream.search_after =
        std::clamp<Position>(stream.search_after * 3, kStretch, kLongestBetweenSearches);

    Acquisition acquisition(config_, history_, from);
    acquisition.try_likely(stream.last_good);
    const bool widely = stream.credit >= (abrupt || first_try ? -kMostCredit : 0);
    if (widely) acquisition.try_widely();
    if (widely || acquisition.best().gain(from, now) > -0.1) acquisition.refine(widely ? 2 : 1);
    stream.credit = std::max(stream.credit - acquisition.work(), -2 * kMostCredit);

    const Run& best = acquisition.best();
    const bool locked = best.locked(from, now);
    if (stream.run) {
        // The newcomer was fitted to these very samples, and needed some of them to converge.
        const Position fair = abrupt ? from : from + (now - from) / 4;
        const double margin = !stream.ever_locked ? 0 : 12 + (locked ? 0.02 : 0.3) * (now - fair);
        if (best.evidence(fair, now) < stream.run->evidence(fair, now) + margin) {
            // Nothing does better, so this is how the channel is now.
            if (stream.ever_locked && (stream.locked || stream.sound_blocks))
                stream.trouble.reset();
            return;
        }
    }
    adopt(acquisition.take_best(), abrupt, results);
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
            run = std::make_unique<Run>(config_, history_, run->hypothesis(), from,
                                        run->decisions(from, primed, same->turn));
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
        stream.run->retune(stream.learner.update(stream.run->hypothesis(), *found, now - from));
        stream.least_evidence = found->least_evidence;
    }
    stream.measured_at = now;
    stream.measure_after = kStretch / 2;
    stream.locked = stream.ever_locked = locked;
    stream.doubts = 0;
    stream.trouble = locked ? std::nullopt : std::optional(from);
    align();
    if (locked) stream.last_good = stream.run->hypothesis();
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
        const auto grow = [&](auto& queue, size_t width) {
            queue.resize(queue.size() + count * width);
        };
        grow(results.symbols, 1);
        grow(results.llr, shape_.bits_per_symbol);
        if (results.diagnostics) {
            grow(results.channel, shape_.channel_size);
            grow(results.effective_size, 1);
            grow(results.evidence, 1);
        }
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
    results.estimates.push_back({static_cast<uint64_t>(stream_.emitted), stream_.locked,
                                 found.noise_variance, found.doppler, found.tap_powers,
                                 found.frequency, 0});
    stream_.reported_lock = stream_.locked;
}

}  // namespace gr::pfeq
