// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::pfeq {

/// Explains the doubt in each soft bit by independent events, each of which spoils a few bits.
///
/// A run of wrong symbols is one event, and as likely as any one of its bits is wrong. In levels it
/// spoils every bit of the run. In differences it spoils the two at its ends, and one alone is a
/// slip of the phase.
class ErrorEvents {
public:
    /// The most soft bits that an event spans.
    static constexpr int kSpan = 8;

    struct Event {
        /// The bits of the line that it turns over, the earliest lowest.
        uint32_t flips;
        float odds;
    };

    /// A wrong change of level turns over the line's bits in `taps`.
    ErrorEvents(bool differences, uint32_t taps);

    /// Takes the size of a soft bit, and gives the events that start kSpan - 1 bits before it.
    const std::vector<Event>& next(float size);

private:
    struct Shape {
        uint32_t spoiled, flips;
        /// How much it takes of the doubt that its bits have in common.
        float share;
    };

    std::vector<Shape> shapes_;
    /// What is not yet explained, as -log(1 - 2 P(wrong)), which independent events add to.
    std::array<float, kSpan> doubts_{};
    std::vector<Event> events_;
};

}  // namespace gr::pfeq
