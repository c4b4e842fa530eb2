// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include <memory>

// A modulation that turns is one that stands still, seen from a frame that turns the other way:
//
//     y[k] exp(-j turn k) = sum_i (h_i exp(-j turn i)) point[k - i] + noise.
//
// So no method needs to know of the turn. `per_delay` is how many neighbouring entries of a
// channel belong to one i: as a rule, the samples a symbol.

namespace gr::pfeq {

/// Multiplies the taps of each delay i by exp(-j turn i).
void turn_back(std::vector<Complex>& taps, double turn, int per_delay);

/// `inner` for `modulation`: samples and taps are turned back on their way in, and symbols and taps
/// forward on their way out. A real signal loses its imaginary part. Taps that `inner` was made
/// with must have been turned back. Where there is nothing to do, this returns `inner` itself.
std::shared_ptr<Equalizer> with_turn(std::shared_ptr<Equalizer> inner, const Modulation& modulation,
                                     int per_delay);

}  // namespace gr::pfeq
