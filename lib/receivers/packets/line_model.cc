// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/packets/line_model.h"

#include <algorithm>
#include <string_view>

namespace gr::pfeq {
namespace {

constexpr std::string_view kCallSignLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
/// Short call signs are filled up with spaces. A few have letters that they should not.
constexpr float kSpaceShare = 0.15f, kOddLetterShare = 0.05f;
/// At so many octets, the counts are halved.
constexpr float kOctetsRemembered = 512;
/// A frame changes between text, zeros and numbers within a few octets.
constexpr float kFamiliarityRate = 0.1f;
/// However the octets have been, the next may be new, or may be familiar.
constexpr float kLeastFamiliar = 0.05f, kMostFamiliar = 0.9f;

/// The line has an octet's lowest bit first.
int leaf_of(int octet) {
    int node = 1;
    for (int bit = 0; bit < 8; ++bit) node = 2 * node + (octet >> bit & 1);
    return node;
}

void add_to_branch(std::array<float, 512>& tree, int leaf, float weight) {
    for (; leaf; leaf /= 2) tree[leaf] += weight;
}

}  // namespace

LineModel::LineModel() : familiar_(kLeastFamiliar) {
    for (int octet = 0; octet < 256; ++octet) {
        add_to_branch(even_, leaf_of(octet), 1.0f / 256);
        add_to_branch(letters_, leaf_of(octet), kOddLetterShare / 256);
    }
    add_to_branch(letters_, leaf_of(' ' << 1), kSpaceShare);
    for (const char letter : kCallSignLetters) {
        const float share = (1 - kSpaceShare - kOddLetterShare) / kCallSignLetters.size();
        add_to_branch(letters_, leaf_of(letter << 1), share);
    }
    add_to_branch(seen_, leaf_of(0), 1);
}

void LineModel::learn(LinePlace from, int bit) {
    const int leaf = 2 * from.at + bit;
    if (from.part != LinePlace::kData || from.ones == hdlc::kMostOnes || leaf < 256) return;
    familiar_ += kFamiliarityRate * (1 - even_[leaf] / weight(leaf) - familiar_);
    familiar_ = std::clamp(familiar_, kLeastFamiliar, kMostFamiliar);
    add_to_branch(seen_, leaf, 1);
    if (seen_[1] > kOctetsRemembered) {
        // Without a floor, the counts of octets long gone would become denormal, which is slow.
        for (float& count : seen_) count = count > 1e-6f ? count / 2 : 0;
    }
    seen_weight_ = familiar_ / (1 - familiar_) / seen_[1];
}

}  // namespace gr::pfeq
