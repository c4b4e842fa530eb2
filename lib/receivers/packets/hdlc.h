// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

/// The line is what lies under NRZI and the scrambler: flags, and frames with stuffed bits.
namespace gr::pfeq::hdlc {

constexpr uint8_t kFlag = 0x7E;
constexpr int kFlagBits = 8;
/// A zero is stuffed in after so many ones.
constexpr int kMostOnes = 5;
/// With the checksum. The shortest is AX.25's two addresses and its control octet.
constexpr int kLeastOctets = 17, kMostOctets = 8194;
/// 1 + x^12 + x^17.
constexpr uint32_t kG3ruhTaps = 1 | 1 << 12 | 1 << 17;

/// The octets in the line's bits between two flags, if they are whole, and not too few or many.
std::optional<std::vector<uint8_t>> unstuffed(const uint8_t* bits, size_t count);

/// Takes the checksum off, and returns whether it was right.
bool strip_checksum(std::vector<uint8_t>& octets);

}  // namespace gr::pfeq::hdlc
