// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/packets/error_events.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {
namespace {

/// Errors in larger soft bits are too rare to be worth a try.
constexpr float kSureSize = 10;
/// Keeps the doubt finite.
constexpr float kLeastSize = 0.1f;
const float kLeastDoubt = 2 * std::exp(-kSureSize);
/// Behind an equalizer, weak neighbours are nearly always one event. In white noise they are two,
/// but rare.
constexpr float kShareOfRun = 0.97f;

/// Of polynomials with bits for coefficients.
uint32_t carryless_product(uint32_t a, uint32_t b) {
    uint32_t product = 0;
    for (; a; a >>= 1, b <<= 1) product ^= (a & 1) * b;
    return product;
}

}  // namespace

ErrorEvents::ErrorEvents(bool differences, uint32_t taps) {
    const auto add = [&](uint32_t spoiled, float share) {
        const uint32_t changes = differences ? spoiled : spoiled ^ spoiled << 1;
        shapes_.push_back({spoiled, carryless_product(changes, taps), share});
    };
    if (differences) {
        for (int run = 1; run < kSpan; ++run) add(1 | 1 << run, 1);
    } else {
        for (int run = kSpan; run > 1; --run) add((1 << run) - 1, kShareOfRun);
    }
    add(1, 1);
}

const std::vector<ErrorEvents::Event>& ErrorEvents::next(float size) {
    for (int k = 1; k < kSpan; ++k) doubts_[k - 1] = doubts_[k];
    doubts_.back() = size < kSureSize ? -std::log(std::tanh(std::max(size, kLeastSize) / 2)) : 0;
    events_.clear();
    for (const Shape& shape : shapes_) {
        if (doubts_[0] < kLeastDoubt) break;
        float doubt = doubts_[0];
        for (int k = 1; k < kSpan; ++k) {
            if (shape.spoiled >> k & 1) doubt = std::min(doubt, doubts_[k]);
        }
        doubt *= shape.share;
        if (doubt < kLeastDoubt) continue;
        for (int k = 0; k < kSpan; ++k) {
            if (shape.spoiled >> k & 1) doubts_[k] -= doubt;
        }
        events_.push_back({shape.flips, std::tanh(doubt / 2)});
    }
    return events_;
}

}  // namespace gr::pfeq
