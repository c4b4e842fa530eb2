// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/sync_channel.h"

#include <initializer_list>

#include "receivers/gsm/standard.h"

namespace gr::pfeq::gsm {
namespace {

constexpr int kMessageBits = 25, kParityBits = 10, kStates = 16;
constexpr int kSteps = kMessageBits + kParityBits + 4;
/// 1 + D^3 + D^4 and 1 + D + D^3 + D^4, the newest bit lowest.
constexpr unsigned kGenerators[] = {0b11001, 0b11011};
constexpr unsigned kParityPolynomial = 0b101'0111'0101;

/// The most probable input of the convolutional code, its first bit lowest.
uint64_t viterbi(const float* llr) {
    const BurstFormat& format = sync_format();
    const auto coded = [&](int i) {
        const int half = format.data_symbols();
        return llr[i < half ? kTailSymbols + i : format.training_end + i - half];
    };
    struct Path {
        float score = -1e30f;
        uint64_t bits = 0;
    };
    std::array<Path, kStates> paths;
    paths[0].score = 0;
    for (int step = 0; step < kSteps; ++step) {
        std::array<Path, kStates> next;
        for (unsigned window = 0; window < 2 * kStates; ++window) {
            Path path = paths[window >> 1];
            path.bits |= uint64_t{window & 1} << step;
            for (int g = 0; g < 2; ++g) {
                if (__builtin_parity(window & kGenerators[g])) path.score += coded(2 * step + g);
            }
            if (path.score > next[window % kStates].score) next[window % kStates] = path;
        }
        paths = next;
    }
    return paths[0].bits;
}

bool parity_holds(uint64_t bits) {
    unsigned remainder = 0;
    for (int i = 0; i < kMessageBits + kParityBits; ++i) {
        remainder = remainder << 1 | (bits >> i & 1);
        if (remainder >> kParityBits) remainder ^= kParityPolynomial;
    }
    return remainder == (1u << kParityBits) - 1;
}

}  // namespace

std::optional<SyncMessage> decode_sync(const float* llr) {
    const uint64_t bits = viterbi(llr);
    if (!parity_holds(bits)) return std::nullopt;
    // The fields of TS 44.018, 9.1.30, most significant bit first.
    const auto field = [&](std::initializer_list<int> places) {
        int value = 0;
        for (int place : places) value = value << 1 | static_cast<int>(bits >> place & 1);
        return value;
    };
    const int t1 = field({1, 0, 15, 14, 13, 12, 11, 10, 9, 8, 23});
    const int t2 = field({22, 21, 20, 19, 18}), t3 = 10 * field({17, 16, 24}) + 1;
    if (t2 >= 26 || t3 >= 51) return std::nullopt;
    return SyncMessage{field({7, 6, 5, 4, 3, 2}), 51 * (26 * t1 + (t3 - t2 + 26) % 26) + t3};
}

}  // namespace gr::pfeq::gsm
