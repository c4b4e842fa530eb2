// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/deframer.h>

#include <bitset>
#include <cmath>
#include <deque>
#include <utility>

#include "receivers/packets/hdlc.h"
#include "receivers/packets/reading_filter.h"

namespace gr::pfeq {
namespace {

/// Wrong symbols always turn over an even number of bits, which wastes one of the checksum's 16.
constexpr float kChanceToPass = 1.0f / (1 << 15);
/// A reading is tried only if, were it to pass, it would be so much more likely true than chance.
constexpr float kLeastOdds = 1000;
/// The chance that a frame has an error of which the soft bits give no hint.
constexpr float kUnforeseen = 0.02f;
constexpr int kMostTries = 64;
/// What follows a flag tells whether it was one, and the scrambler's echoes whether it was whole.
constexpr int kHindsight = 32;
constexpr int kLookahead = ErrorEvents::kSpan - 1;

}  // namespace

class Deframer::Stream {
public:
    Stream(const DeframerConfig& config, uint64_t& failed_checks)
        : config_(config),
          taps_(config.scrambled ? hdlc::kG3ruhTaps : 1),
          events_(config.differences, taps_),
          failed_checks_(failed_checks) {}

    void take(float llr) {
        const bool level = llr > 0;
        changes_ = changes_ << 1 | (config_.differences ? level : level != level_);
        level_ = level;
        // NRZI changes the level for a 0.
        line_ = line_ << 1 | (~std::bitset<32>(changes_ & taps_).count() & 1);
        ++position_;
        read_as_received();
        if (config_.mend) weigh(std::isnan(llr) ? 0 : std::abs(llr));
    }

    void finish() {
        if (!config_.mend) return;
        for (int k = 0; k < ErrorEvents::kSpan; ++k) {
            line_ <<= 1;
            ++position_;
            weigh(0);
        }
    }

    std::vector<CheckedFrame> take_frames() { return std::exchange(frames_, {}); }

private:
    void read_as_received() {
        constexpr size_t kMostBits = 8 * hdlc::kMostOctets * 6 / 5 + 2 * hdlc::kFlagBits;
        if (since_flag_.size() < kMostBits) since_flag_.push_back(line_ & 1);
        if ((line_ & 0xFF) != hdlc::kFlag) return;
        if (seen_flag_ && since_flag_.size() < kMostBits) check(since_flag_, position_, false);
        since_flag_.clear();
        seen_flag_ = true;
    }

    void weigh(float size) {
        const std::vector<ErrorEvents::Event>& events = events_.next(size);
        zeros_ = size > 0 ? 0 : zeros_ + 1;
        if (position_ <= kLookahead) return;
        // A receiver without lock gives zeros. There is no hindsight to wait for, and no work.
        if (zeros_ > kLookahead) to_skip_ = ErrorEvents::kSpan;
        if (to_skip_) {
            --to_skip_;
            while (!ends_.empty()) mend();
            filter_.give_up();
            return;
        }
        filter_.take(line_ >> kLookahead & 1, events);
        const Position now = position_ - kLookahead;
        if (filter_.may_end_frame()) ends_.push_back({now, filter_.lattice().now()});
        if (!ends_.empty() && ends_.front().position + kHindsight == now) mend();
    }

    /// Tries the readings of a frame at the first of ends_.
    void mend() {
        const auto [end, layer] = ends_.front();
        ends_.pop_front();
        if (end < last_end_ + 8 * hdlc::kLeastOctets) return;
        const float least_share = kLeastOdds * kChanceToPass;
        const ReadingLattice& lattice = filter_.lattice();
        LikeliestFrames readings(lattice, layer, lattice.smoothed(filter_.weights(), layer),
                                 least_share * kUnforeseen);
        float untried = 1 + kUnforeseen;
        for (int tries = 0; tries < kMostTries; ++tries) {
            untried -= readings.probability();
            if (readings.probability() < least_share * untried) return;
            if (check(readings.take(), end, true)) return;
        }
    }

    /// Gives out the frame in `bits`, which end with its closing flag, if it is one.
    bool check(const std::vector<uint8_t>& bits, Position end, bool mended) {
        const Position start = end - static_cast<Position>(bits.size());
        if (bits.size() < hdlc::kFlagBits || (mended && start < last_end_)) return false;
        auto octets = hdlc::unstuffed(bits.data(), bits.size() - hdlc::kFlagBits);
        if (!octets) return false;
        if (!hdlc::strip_checksum(*octets)) {
            ++failed_checks_;
            return false;
        }
        frames_.push_back({std::move(*octets), start, end, mended});
        last_end_ = end;
        return true;
    }

    const DeframerConfig config_;
    const uint32_t taps_;

    Position position_ = 0;
    bool level_ = false;
    /// The latest bits, with the last one lowest.
    uint32_t changes_ = 0, line_ = 0;
    std::vector<uint8_t> since_flag_;
    bool seen_flag_ = false;

    ErrorEvents events_;
    ReadingFilter filter_;
    Position zeros_ = 0;
    int to_skip_ = 0;
    /// Where some reading ended a frame.
    struct End {
        Position position, layer;
    };
    std::deque<End> ends_;

    std::vector<CheckedFrame> frames_;
    Position last_end_ = 0;
    uint64_t& failed_checks_;
};

Deframer::Deframer(const DeframerConfig& config)
    : config_(config), stream_(std::make_unique<Stream>(config, failed_checks_)) {}

Deframer::~Deframer() = default;

std::vector<CheckedFrame> Deframer::process(const float* llr, size_t count) {
    for (size_t k = 0; k < count; ++k) stream_->take(llr[k]);
    return stream_->take_frames();
}

std::vector<CheckedFrame> Deframer::finish() {
    stream_->finish();
    return std::exchange(stream_, std::make_unique<Stream>(config_, failed_checks_))->take_frames();
}

}  // namespace gr::pfeq
