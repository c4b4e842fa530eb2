// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

#include "base/aligned.h"

namespace gr::pfeq {

/// Knows which particles have drawn the same points since the stream began, and finds the sequence
/// whose particles together weigh the most.
class MapSequence {
public:
    MapSequence(int particles, int points, int width)
        : points_(points),
          leaders_(particles),
          keys_(particles),
          first_with_(particles * points),
          totals_(particles),
          chosen_(width) {}

    void reset() { std::fill(leaders_.begin(), leaders_.end(), 0); }

    /// Follows the particles as Tracker::advance() does.
    void extend(const int32_t* parents, const int32_t* points) {
        const int count = static_cast<int>(leaders_.size());
        for (int n = count - 1; n >= 0; --n) {
            keys_[n] = leaders_[parents ? parents[n] : n] * points_ + points[n];
            first_with_[keys_[n]] = n;
        }
        for (int n = 0; n < count; ++n) leaders_[n] = first_with_[keys_[n]];
    }

    /// Weights that are 1 for a particle with that sequence, and 0 for the others.
    const float* choose(const float* weights) {
        std::fill(totals_.begin(), totals_.end(), 0.0f);
        for (size_t n = 0; n < leaders_.size(); ++n) totals_[leaders_[n]] += weights[n];
        std::fill(chosen_.begin(), chosen_.end(), 0.0f);
        chosen_[std::max_element(totals_.begin(), totals_.end()) - totals_.begin()] = 1;
        return chosen_.data();
    }

private:
    const int points_;
    /// A particle's leader is the first with its sequence. Its key is its parent's leader and its
    /// latest point.
    std::vector<int> leaders_, keys_, first_with_;
    std::vector<float> totals_;
    Aligned<float> chosen_;
};

}  // namespace gr::pfeq
