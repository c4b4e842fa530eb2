// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <vector>

#include "receivers/packets/error_events.h"
#include "receivers/packets/line_model.h"
#include "receivers/packets/readings.h"

namespace gr::pfeq {

/// Follows the likely readings of the line, bit by bit, and records them in a lattice. Readings
/// merge once their futures are alike. They all compete with junk: that the line is random.
class ReadingFilter {
public:
    ReadingFilter();

    /// Takes the next bit as received, and the errors that may start at it.
    void take(int bit, const std::vector<ErrorEvents::Event>& events);
    /// Forgets every reading but junk.
    void give_up();

    /// It gains a layer with each bit, unless junk is all there is.
    const ReadingLattice& lattice() const { return lattice_; }
    /// The probabilities of its last layer's nodes.
    std::vector<float> weights() const;
    bool may_end_frame() const { return may_end_frame_; }

private:
    struct Reading {
        LinePlace place;
        /// The coming bits that its errors will turn over.
        uint32_t flips;
        float weight;
        /// In arrivals_, while it is a child.
        int last_arrival;
    };

    struct Arrival {
        ReadingLattice::Edge edge;
        int before;
    };

    void branch(int bit, uint32_t flips, float probability);
    void arrive(size_t parent, int bit, LinePlace place, uint32_t flips, float weight);
    Reading& child(LinePlace place, uint32_t flips);
    void keep_likely_children();

    LineModel model_;
    ReadingLattice lattice_;
    /// Junk is the first of each.
    std::vector<Reading> readings_, children_;
    /// The last eight bits as received.
    uint8_t recent_ = 0xFF;
    bool may_end_frame_ = false;

    std::vector<Arrival> arrivals_;
    /// A hash table of children_. An entry counts only if its child's slot is that entry.
    std::array<uint16_t, 4096> table_{};
    std::vector<uint16_t> slots_;
    std::vector<ReadingLattice::Edge> edges_;
    std::vector<float> ranked_;
};

}  // namespace gr::pfeq
