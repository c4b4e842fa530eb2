// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

#include "receivers/gsm/demodulator.h"
#include "receivers/gsm/sample_history.h"
#include "receivers/gsm/sync_channel.h"
#include "receivers/gsm/tone_detector.h"

namespace gr::pfeq::gsm {

/// A synchronisation burst that has been decoded.
struct Sync {
    /// As in Burst.
    double position, carrier;
    SyncMessage message;
    /// The radio's constant offset.
    Complex offset;

    /// Whether the two are of one cell, and count the frames between them alike.
    bool counts_like(const Sync& other) const;
};

/// How far from a tone's reported start find_sync() reads, in samples.
constexpr int kSyncReach = kFrameSamples + 1000;

/// Looks for the synchronisation burst one frame after a frequency burst.
std::optional<Sync> find_sync(const ToneDetector::Tone& tone, SampleHistory& history,
                              Demodulator& demodulator);

/// Steps from timeslot to timeslot, forwards or backwards, keeping the timing and the carrier.
class CellTracker {
public:
    /// How far beyond position() a burst's samples reach.
    static constexpr int kReach =
        (kBurstRows - kCentreTap) * kSamplesPerSymbol + SampleHistory::kReach;

    /// Going forwards, the first burst is that of `sync`; going backwards, the one before it.
    CellTracker(const Sync& sync, int direction);

    /// Where the next burst is expected.
    double position() const { return position_; }
    Burst receive(SampleHistory& history, Demodulator& demodulator);

    /// Timeslots since a burst was last found.
    int misses() const { return misses_; }
    enum class Check { confirmed, unreadable, contradicted };
    /// What the last synchronisation burst said of the frame count.
    Check check() const { return check_; }
    /// The start of the current frame, as the tracker has it.
    Sync belief() const;

private:
    void correct(const Deviation& deviation);
    void advance();

    const int direction_, bsic_;
    /// Timeslots since the start of the hyperframe.
    int slot_;
    double position_, carrier_;
    /// The samples that a timeslot has beyond kSlotSamples, from the radio's clock error.
    double stretch_ = 0;
    Complex offset_;
    Experience experience_;
    int corrections_ = 0, misses_ = 0;
    Check check_ = Check::confirmed;
};

}  // namespace gr::pfeq::gsm
