// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/gsm.h>

#include <utility>

#include "base/denormals.h"
#include "base/require.h"
#include "receivers/gsm/cell_tracker.h"

namespace gr::pfeq::gsm {
namespace {

/// After this many timeslots without a burst, the search starts again beside the tracker; and
/// after this many, a quarter of a second, the tracker gives up.
constexpr int kDoubtfulMisses = 24, kLostMisses = 432;
/// The search runs this far behind, so that each tone's synchronisation burst has arrived.
constexpr int kSearchLag = kSyncReach - ToneDetector::kDelay;
/// A burst cut by an end of the stream is still worth having if this much of it is there.
constexpr int kLeastSamples = 100 * kSamplesPerSymbol;
constexpr int kBurstSamples = kBurstSymbols * kSamplesPerSymbol;

/// Whether the tracker's loops can make up the difference.
bool within_reach(const Sync& a, const Sync& b) {
    const double apart = std::remainder(a.position - b.position, kFrameSamples);
    return std::abs(apart) < 5 * kSamplesPerSymbol && std::abs(a.carrier - b.carrier) < 700;
}

}  // namespace

/// Everything happens on a clock that ticks once a hop, whatever the pieces that samples come in.
class Receiver::Stream {
public:
    explicit Stream(const ReceiverConfig& config)
        : lookback_(std::llround(config.lookback * kSampleRate)), demodulator_(config) {}

    void process(const Complex* samples, size_t count, std::vector<Burst>& bursts) {
        constexpr size_t kPiece = 1 << 14;
        for (size_t done = 0; done < count; done += kPiece) {
            history_.append(samples + done, std::min(kPiece, count - done));
            run_until(history_.end(), bursts);
            history_.forget_before(now_ - lookback_ - 2 * kSyncReach);
        }
    }

    void finish(std::vector<Burst>& bursts) {
        last_position_ = history_.end() - kLeastSamples;
        run_until(history_.end() + 2 * kSlotSamples, bursts);
    }

private:
    void run_until(int64_t end, std::vector<Burst>& bursts) {
        const FlushDenormals flush_denormals;
        while (now_ + ToneDetector::kHop <= end) {
            now_ += ToneDetector::kHop;
            if (!tracker_ || starving() || tracker_->check() != CellTracker::Check::confirmed) {
                search(bursts);
            }
            track(bursts);
        }
    }

    bool starving() const { return tracker_->misses() >= kDoubtfulMisses; }

    void track(std::vector<Burst>& bursts) {
        while (tracker_ && tracker_->position() + CellTracker::kReach < now_ &&
               tracker_->position() <= last_position_) {
            bursts.push_back(tracker_->receive(history_, demodulator_));
            if (bursts.back().found) first_position_ = bursts.back().position + kSlotSamples / 2;
            if (tracker_->misses() >= kLostMisses) tracker_.reset();
        }
    }

    void search(std::vector<Burst>& bursts) {
        const auto tone = tones_.step(history_, now_ - kSearchLag);
        const auto sync = tone ? find_sync(*tone, history_, demodulator_) : std::nullopt;
        if (!sync || !should_adopt(*sync)) return;
        look_back(*sync, bursts);
        tracker_.emplace(*sync, 1);
    }

    /// Ten parity bits let a wrong message through now and then, so a tracker that still finds
    /// bursts gives way to another frame count only on hearing it twice.
    bool should_adopt(const Sync& sync) {
        const std::optional<Sync> rival = std::exchange(rival_, sync);
        if (!tracker_ || starving()) return true;
        const Sync belief = tracker_->belief();
        if (sync.counts_like(belief)) return !within_reach(sync, belief);
        return rival && sync.counts_like(*rival);
    }

    /// Tracks backwards, since the clock and the carrier may have drifted.
    void look_back(const Sync& sync, std::vector<Burst>& bursts) {
        const double earliest = std::max<double>(first_position_, sync.position - lookback_);
        const size_t first = bursts.size();
        size_t trusted = first;
        for (CellTracker tracker(sync, -1); tracker.position() >= earliest;) {
            bursts.push_back(tracker.receive(history_, demodulator_));
            if (tracker.check() == CellTracker::Check::contradicted) {
                bursts.resize(trusted);
                break;
            }
            if (tracker.misses() >= kLostMisses) {
                bursts.resize(bursts.size() - kLostMisses);
                break;
            }
            if (bursts.back().type == kSyncBurst &&
                tracker.check() == CellTracker::Check::confirmed) {
                trusted = bursts.size();
            }
        }
        std::reverse(bursts.begin() + first, bursts.end());
    }

    const int64_t lookback_;
    SampleHistory history_;
    ToneDetector tones_;
    Demodulator demodulator_;
    std::optional<CellTracker> tracker_;
    /// What the search found last.
    std::optional<Sync> rival_;
    int64_t now_ = 0;
    /// Bursts that start outside these have been delivered already, or are not in the stream.
    int64_t first_position_ = kLeastSamples - kBurstSamples, last_position_ = INT64_MAX;
};

Receiver::Receiver(const ReceiverConfig& config) : config_(config) {
    require(config.lookback >= 0 && config.lookback <= kMaxLookback,
            "lookback must be from 0 to 30 seconds");
    stream_ = std::make_unique<Stream>(config_);
}

Receiver::~Receiver() = default;

void Receiver::process(const Complex* samples, size_t count, std::vector<Burst>& bursts) {
    stream_->process(samples, count, bursts);
}

void Receiver::finish(std::vector<Burst>& bursts) {
    stream_->finish(bursts);
    stream_ = std::make_unique<Stream>(config_);
}

}  // namespace gr::pfeq::gsm
