// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/require.h"

#include <cmath>

namespace gr::pfeq {

void require(bool condition, std::string_view message) {
    if (!condition) throw std::invalid_argument(std::string(message));
}

void require_range(std::string_view name, long long value, long long low, long long high) {
    if (low <= value && value <= high) return;
    require(false, std::string(name) + " must be from " + std::to_string(low) + " to " +
                       std::to_string(high) + ", not " + std::to_string(value));
}

void require_positive(std::string_view name, double value) {
    if (std::isfinite(value) && value > 0) return;
    require(false, std::string(name) + " must be finite and above 0");
}

}  // namespace gr::pfeq
