// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/packets/hdlc.h"

namespace gr::pfeq::hdlc {

std::optional<std::vector<uint8_t>> unstuffed(const uint8_t* bits, size_t count) {
    if (count < 8 * kLeastOctets) return {};
    std::vector<uint8_t> octets(count / 8 + 1);
    size_t kept = 0;
    int ones = 0;
    for (size_t k = 0; k < count; ++k) {
        if (ones < kMostOnes) {
            octets[kept / 8] |= static_cast<uint8_t>(bits[k] << kept % 8);
            ++kept;
        } else if (bits[k]) {
            return {};
        }
        ones = (ones + 1) * bits[k];
    }
    if (kept % 8 || kept < 8 * kLeastOctets || kept > 8 * kMostOctets) return {};
    octets.resize(kept / 8);
    return octets;
}

bool strip_checksum(std::vector<uint8_t>& octets) {
    // x^16 + x^12 + x^5 + 1, lowest bit first, and what it leaves of a right frame.
    constexpr unsigned kPolynomial = 0x8408, kResidue = 0xF0B8;
    unsigned remainder = 0xFFFF;
    for (const uint8_t octet : octets) {
        remainder ^= octet;
        for (int bit = 0; bit < 8; ++bit)
            remainder = (remainder >> 1) ^ (remainder & 1) * kPolynomial;
    }
    octets.resize(octets.size() - 2);
    return remainder == kResidue;
}

}  // namespace gr::pfeq::hdlc
