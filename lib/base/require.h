// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace gr::pfeq {

constexpr char kNoModelToSet[] = "this equalizer has no fading model to change";
constexpr char kNoTapsToSet[] =
    "this equalizer learns its taps; make it with known taps to replace them";

constexpr char kNoRealSignal[] = "this equalizer takes no real signal; survivor does";

/// Each throws std::invalid_argument.
void require(bool condition, std::string_view message);
void require_range(std::string_view name, long long value, long long low, long long high);
void require_positive(std::string_view name, double value);

}  // namespace gr::pfeq
