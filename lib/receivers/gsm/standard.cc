// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/standard.h"

#include <algorithm>
#include <cmath>
#include <string_view>

#include "base/require.h"

namespace gr::pfeq::gsm {
namespace {

constexpr std::string_view kTraining[kTrainingSequences] = {
    "00100101110000100010010111", "00101101110111100010110111", "01000011101110100100001110",
    "01000111101101000100011110", "00011010111001000001101011", "01001110101100000100111010",
    "10100111110110001010011111", "11101111000100101110111100"};
constexpr std::string_view kSyncTraining =
    "1011100101100010000001000000111100101101010001010111011000011011";
constexpr std::string_view kDummyBits =
    "11111011011101100000101001001110000010010001000000011111000111000101110"
    "00101110001010111010010100011001100111001111010011111000100101111101010";

/// In both modulations a known 0 is the point 1 and a known 1 is the point -1.
BurstFormat make_format(BurstType type, int bits_per_symbol, int sequence, std::string_view bits) {
    const int length = static_cast<int>(bits.size()), start = (kBurstSymbols - length) / 2;
    const int rotation = bits_per_symbol == 1 ? 4 : 3;
    BurstFormat format{type, bits_per_symbol, sequence, start, start + length, rotation, {}};
    for (int i = 0; i < kTailSymbols; ++i) {
        for (int n : {i, kBurstSymbols - 1 - i}) format.symbols[n] = format.turn(n);
    }
    for (int i = 0; i < length; ++i) {
        format.symbols[start + i] = format.turn(start + i) * (bits[i] == '1' ? -1.0f : 1.0f);
    }
    return format;
}

uint8_t decibels(float ratio) {
    const float rounded = std::round(10 * std::log10(ratio > 1e-30f ? ratio : 1e-30f));
    return static_cast<uint8_t>(static_cast<int8_t>(std::clamp(rounded, -128.0f, 127.0f)));
}

}  // namespace

const std::array<Complex, 16> BurstFormat::kSixteenths = [] {
    std::array<Complex, 16> turns;
    for (int i = 0; i < 16; ++i) turns[i] = Complex(std::polar(1.0, M_PI * i / 8));
    return turns;
}();

const BurstFormat& normal_format(int training_sequence, int bits_per_symbol) {
    static const auto formats = [] {
        std::vector<BurstFormat> all;
        for (int sequence = 0; sequence < kTrainingSequences; ++sequence) {
            for (int bits : {1, 3}) {
                all.push_back(make_format(kNormalBurst, bits, sequence, kTraining[sequence]));
            }
        }
        return all;
    }();
    return formats[2 * training_sequence + (bits_per_symbol > 1)];
}

const BurstFormat& sync_format() {
    static const BurstFormat format = make_format(kSyncBurst, 1, 0, kSyncTraining);
    return format;
}

const BurstFormat& dummy_format() {
    static const BurstFormat format = make_format(kDummyBurst, 1, 0, kDummyBits);
    return format;
}

BurstType control_burst_type(int frame_number) {
    const int place = frame_number % 51;
    if (place == 50 || place % 10 > 1) return kNormalBurst;
    return place % 10 == 0 ? kFrequencyBurst : kSyncBurst;
}

Modulation gmsk_alphabet() {
    return Modulation({1.0f, -1.0f});
}

Modulation psk8_alphabet() {
    std::vector<Complex> points;
    for (int i = 0; i < 8; ++i) points.push_back(BurstFormat::kSixteenths[2 * i]);
    return Modulation(points, {0b111, 0b011, 0b010, 0b000, 0b001, 0b101, 0b100, 0b110});
}

std::vector<uint8_t> training_bits(int sequence) {
    require_range("the training sequence", sequence, 0, kTrainingSequences - 1);
    std::vector<uint8_t> bits;
    for (char bit : kTraining[sequence]) bits.push_back(bit == '1');
    return bits;
}

std::array<uint8_t, 16> gsmtap_header(const Burst& burst, int arfcn) {
    constexpr uint8_t kVersion = 2, kWords = 4, kUmBurst = 3;
    // gr-gsm's convention for the level: the samples are volts across 50 ohms.
    constexpr float kOhms = 50;
    std::array<uint8_t, 16> header = {kVersion, kWords, kUmBurst, burst.timeslot};
    for (int i = 0; i < 2; ++i) header[4 + i] = static_cast<uint8_t>(arfcn >> (8 - 8 * i));
    header[6] = decibels(burst.power / kOhms);
    header[7] = burst.found ? decibels(burst.power / burst.noise - 1) : 0;
    for (int i = 0; i < 4; ++i) {
        header[8 + i] = static_cast<uint8_t>(burst.frame_number >> (24 - 8 * i));
    }
    header[12] = burst.type;
    return header;
}

}  // namespace gr::pfeq::gsm
