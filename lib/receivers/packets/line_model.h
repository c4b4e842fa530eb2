// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

#include "receivers/packets/hdlc.h"

namespace gr::pfeq {

/// Where a reading of the line stands.
struct LinePlace {
    enum Part : uint8_t { kFlag, kClosingFlag, kAddress, kData, kJunk };
    Part part = kFlag;
    /// In a flag, how many bits have gone. Else a one, and behind it the octet's bits so far.
    uint8_t at = hdlc::kFlagBits;
    uint8_t ones = 0;
    /// Counts no further than the shortest frame.
    uint8_t octets = 0;

    bool ends_flag() const { return part <= kClosingFlag && at == hdlc::kFlagBits; }
    bool ends_frame() const { return part == kClosingFlag && at == hdlc::kFlagBits; }
    uint32_t key() const { return part | at << 8 | ones << 16 | octets << 24; }
};

/// How likely each next bit of the line is: by HDLC's rules, by AX.25's call signs, which a sender
/// may or may not keep to, and by the octets that have lately been common.
class LineModel {
public:
    LineModel();

    /// Calls `reach(place, probability)` for each place to which `bit` can lead.
    template <class Reach>
    void follow(LinePlace from, int bit, Reach reach) const {
        if (from.ends_flag()) {
            if (!bit) reach({LinePlace::kFlag, 1}, kAnotherFlag);
            take_data({LinePlace::kAddress, 1}, bit, kCallSigns, reach);
            take_data({LinePlace::kData, 1}, bit, kNoCallSigns, reach);
        } else if (from.part <= LinePlace::kClosingFlag) {
            if (bit == (hdlc::kFlag >> from.at++ & 1)) reach(from, 1.0f);
        } else if (from.ones == hdlc::kMostOnes) {
            from.ones = 0;
            if (!bit) reach(from, 1.0f);
        } else if (from.at == 1 && from.octets == hdlc::kLeastOctets) {
            if (!bit) reach({LinePlace::kClosingFlag, 1}, kFrameEnds);
            take_data(from, bit, 1 - kFrameEnds, reach);
        } else {
            take_data(from, bit, 1.0f, reach);
        }
    }

    /// Tells it the likeliest reading's next bit.
    void learn(LinePlace from, int bit);

    /// The chance that what follows a flag is neither a flag nor a frame.
    static constexpr float kNothingFollows = 0.02f;

private:
    static constexpr float kAnotherFlag = 0.8f, kCallSigns = 0.15f, kNoCallSigns = 0.03f;
    /// After each octet, for frames of about a hundred.
    static constexpr float kFrameEnds = 0.01f;
    /// Six letters and an SSID, twice.
    static constexpr int kCallSignOctets = 6, kAddressOctets = 14;

    /// For each LinePlace::at, and then each whole octet, the weight of the octets that start so.
    using Tree = std::array<float, 512>;

    template <class Reach>
    void take_data(LinePlace place, int bit, float share, Reach reach) const {
        const int node = 2 * place.at + bit;
        const bool letter = place.part == LinePlace::kAddress &&
                            place.octets % (kCallSignOctets + 1) < kCallSignOctets;
        share *= letter ? letters_[node] / letters_[place.at] : weight(node) / weight(place.at);
        place.ones = static_cast<uint8_t>((place.ones + 1) * bit);
        place.at = static_cast<uint8_t>(node < 256 ? node : 1);
        if (node >= 256 && place.octets < hdlc::kLeastOctets) ++place.octets;
        if (place.octets == kAddressOctets) place.part = LinePlace::kData;
        reach(place, share);
    }

    float weight(int node) const { return even_[node] + seen_weight_ * seen_[node]; }

    Tree letters_{}, even_{}, seen_{};
    /// The share of octets that are like those seen, and so what one of those weighs against even_.
    float familiar_, seen_weight_ = 0;
};

}  // namespace gr::pfeq
