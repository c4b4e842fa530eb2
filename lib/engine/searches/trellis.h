// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/alphabet.h>

#include "base/aligned.h"

namespace gr::pfeq {

/// The branches into each state. There are as many as the alphabet has points, and branch j into
/// state n is at j * width + n.
struct Trellis {
    /// Throws std::invalid_argument if the alphabet has no trellis of that many states.
    Trellis(const Alphabet& alphabet, int states, int width);

    Aligned<int32_t> parents, points;
};

}  // namespace gr::pfeq
