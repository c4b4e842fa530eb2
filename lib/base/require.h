// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <stdexcept>
#include <string>

namespace gr::pfeq {

constexpr char kNoModelToSet[] = "this equalizer has no fading model to change";
constexpr char kNoTapsToSet[] =
    "this equalizer learns its taps; make it with known taps to replace them";

inline void require(bool condition, const std::string& message) {
    if (!condition) throw std::invalid_argument(message);
}

inline void require_range(const std::string& name, long long value, long long low, long long high) {
    require(low <= value && value <= high, name + " must be from " + std::to_string(low) + " to " +
                                               std::to_string(high) + ", not " +
                                               std::to_string(value));
}

}  // namespace gr::pfeq
