// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/modulation.h>

#include <array>
#include <vector>

namespace gr::pfeq {

/// An all-pass, at two samples a symbol, that makes a root-raised-cosine pulse nearly
/// minimum-phase.
///
/// A pulse's faint lobes before its peak are the worst case for a search: tracked, they spend
/// particles on symbols that have hardly been seen, and ignored, they are interference. This moves
/// them behind the peak, and leaves white noise white. It adds no delay.
class PrecursorFilter {
public:
    PrecursorFilter(double rolloff, double strength);

    /// From 0 to 1. More moves more of the lobes, but lengthens the pulse's tail.
    void set_strength(double strength);
    double strength() const { return strength_; }

    /// Moves the centre to `frequency`, in cycles a symbol.
    void tune(double frequency);
    double frequency() const { return frequency_; }

    /// Filters what has been appended to `input`, as far as it can.
    void run(std::vector<Complex>& output);
    /// Filters the rest, and starts afresh.
    void finish(std::vector<Complex>& output);
    size_t waiting() const { return input.size() - kBehind; }

    std::vector<Complex> input;

private:
    static constexpr int kAhead = 12, kBehind = 19, kLength = kAhead + 1 + kBehind;

    /// For the oldest sample first.
    std::array<float, kLength> centred_;
    std::array<Complex, kLength> taps_;
    const double rolloff_, first_strength_;
    double strength_ = 0, frequency_ = 0;
};

}  // namespace gr::pfeq
