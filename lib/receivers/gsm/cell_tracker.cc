// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/cell_tracker.h"

#include <numeric>

namespace gr::pfeq::gsm {
namespace {

constexpr int kCentreSamples = kCentreTap * kSamplesPerSymbol;
/// 200 parts in a million.
constexpr double kLargestClockError = 2e-4;

/// The symbols by which the synchronisation burst may miss its expected place.
constexpr int kSearchSymbols = 56;
/// Paths are gathered over this many symbols.
constexpr int kPathWindow = 7;
/// The share of the power that the training must explain; chance gives kPathWindow / 64.
constexpr float kLeastMatch = 0.3f;

Complex mean_sample(const SampleHistory& history, int64_t position, int count) {
    std::vector<Complex> samples(count);
    history.copy(position, count, samples.data());
    blank_impulses(samples);
    return std::accumulate(samples.begin(), samples.end(), Complex{}) / static_cast<float>(count);
}

/// The centre of the strongest cluster of paths, in symbols from the first sample.
std::optional<double> locate_training(const std::vector<Complex>& symbols) {
    const BurstFormat& format = sync_format();
    const int start = format.training_start, length = format.training_end - start;
    std::array<float, 2 * kSearchSymbols + 1> matches;
    for (size_t lag = 0; lag < matches.size(); ++lag) {
        const Complex* here = &symbols[lag + start];
        matches[lag] = std::norm(correlate(here, &format.symbols[start], length)) /
                       (length * energy(here, length) + 1e-30f);
    }
    float best = kLeastMatch;
    std::optional<double> centre;
    for (size_t first = 0; first + kPathWindow <= matches.size(); ++first) {
        float sum = 0, moment = 0;
        for (size_t lag = first; lag < first + kPathWindow; ++lag) {
            sum += matches[lag];
            moment += lag * matches[lag];
        }
        if (sum > best) {
            best = sum;
            centre = moment / sum;
        }
    }
    return centre;
}

}  // namespace

bool Sync::counts_like(const Sync& other) const {
    const int64_t frames = std::llround((position - other.position) / kFrameSamples);
    return message.bsic == other.message.bsic &&
           (message.frame_number - other.message.frame_number - frames) % kHyperframe == 0;
}

std::optional<Sync> find_sync(const ToneDetector::Tone& tone, SampleHistory& history,
                              Demodulator& demodulator) {
    const int64_t first = tone.position + kFrameSamples - kSearchSymbols * kSamplesPerSymbol;
    std::vector<Complex> symbols(kBurstSymbols + 2 * kSearchSymbols);
    const int count = static_cast<int>(symbols.size());
    const Complex offset = mean_sample(history, tone.position + kSlotSamples, kFrameSamples);
    history.symbols(first, count, tone.carrier, offset, symbols.data());
    const std::optional<double> lag = locate_training(symbols);
    if (!lag) return std::nullopt;

    const int64_t position = first + std::llround(*lag * kSamplesPerSymbol);
    Received samples;
    history.symbols(position - kCentreSamples, kBurstRows, tone.carrier, offset, samples.data());
    Experience none;
    Burst burst{};
    burst.type = kSyncBurst;
    const Deviation deviation = demodulator.demodulate(samples, none, burst);
    const auto message = burst.found ? decode_sync(burst.llr.data()) : std::nullopt;
    if (!message) return std::nullopt;
    return Sync{position + deviation.delay, tone.carrier + deviation.carrier / 2, *message, offset};
}

CellTracker::CellTracker(const Sync& sync, int direction)
    : direction_(direction),
      bsic_(sync.message.bsic),
      slot_(sync.message.frame_number * kTimeslots),
      position_(sync.position),
      carrier_(sync.carrier),
      offset_(sync.offset) {
    if (direction < 0) advance();
}

Sync CellTracker::belief() const {
    const double start = position_ - slot_ % kTimeslots * (kSlotSamples + stretch_);
    return {start, carrier_, {bsic_, slot_ / kTimeslots}, offset_};
}

Burst CellTracker::receive(SampleHistory& history, Demodulator& demodulator) {
    const int frame_number = slot_ / kTimeslots;
    Burst burst{};
    burst.position = std::llround(position_);
    burst.frame_number = frame_number;
    burst.timeslot = static_cast<uint8_t>(slot_ % kTimeslots);
    burst.type = burst.timeslot == 0 ? control_burst_type(frame_number) : kNormalBurst;
    burst.bsic = static_cast<uint8_t>(bsic_);
    burst.carrier = static_cast<float>(carrier_);

    Received samples;
    history.symbols(burst.position - kCentreSamples, kBurstRows, carrier_, offset_, samples.data());
    const Deviation deviation = demodulator.demodulate(samples, experience_, burst);
    misses_ = burst.found ? 0 : misses_ + 1;
    if (burst.found) correct(deviation);
    if (burst.type == kSyncBurst) {
        const auto message = burst.found ? decode_sync(burst.llr.data()) : std::nullopt;
        const bool same =
            message && message->bsic == bsic_ && message->frame_number == frame_number;
        check_ = same ? Check::confirmed : message ? Check::contradicted : Check::unreadable;
    }
    advance();
    return burst;
}

/// Each loop starts as a plain average. The timing loop is slow, so that it follows the clock and
/// not the fading, and of second order with critical damping.
void CellTracker::correct(const Deviation& deviation) {
    constexpr int kCarrierBursts = 16, kTimingBursts = 64, kOffsetBursts = 64;
    corrections_ = std::min(corrections_ + 1, 1 << 20);
    carrier_ += deviation.carrier / std::min(corrections_ + 2, kCarrierBursts);
    offset_ += deviation.offset / static_cast<float>(std::min(corrections_ + 1, kOffsetBursts));
    position_ += deviation.delay / std::min(corrections_ + 8, kTimingBursts);
    stretch_ += direction_ * deviation.delay / (4 * kTimingBursts * kTimingBursts);
    stretch_ =
        std::clamp(stretch_, -kLargestClockError * kSlotSamples, kLargestClockError * kSlotSamples);
}

void CellTracker::advance() {
    constexpr int kSlots = kHyperframe * kTimeslots;
    slot_ = (slot_ + direction_ + kSlots) % kSlots;
    position_ += direction_ * (kSlotSamples + stretch_);
}

}  // namespace gr::pfeq::gsm
