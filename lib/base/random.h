// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::pfeq {

/// SplitMix64 (Steele, Lea and Flood, 2014): the same numbers on every platform.
class Random {
public:
    explicit Random(uint64_t seed) : state_(seed) { state_ = bits(); }

    uint64_t bits() {
        uint64_t z = state_ += 0x9E3779B97F4A7C15u;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
        return z ^ (z >> 31);
    }

    /// In [0, 1).
    double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }

private:
    uint64_t state_;
};

}  // namespace gr::pfeq
