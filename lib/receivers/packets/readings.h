// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <queue>
#include <vector>

#include "base/history.h"

namespace gr::pfeq {

/// The readings of the line that are still believed, as a lattice with a layer for each bit.
class ReadingLattice {
public:
    struct Edge {
        /// The node that it leaves, counted within the layer before.
        uint16_t from;
        uint8_t bit;
        /// P(this edge | the node that it enters).
        float share;
    };

    struct Node {
        Position first_edge;
        int edges;
        /// Given the node, the probability of the likeliest reading since a flag.
        float best;
        bool ends_flag, ends_frame;
    };

    /// The number of the layer being filled.
    Position now() const { return layers_.end() - 1; }
    void start_layer();
    /// Adds a node to it.
    void add(const std::vector<Edge>& edges, bool ends_flag, bool ends_frame);
    void forget_before(Position layer);

    /// Turns the probabilities of the nodes of the last layer into those of `layer`.
    std::vector<float> smoothed(std::vector<float> weights, Position layer) const;

private:
    friend class LikeliestFrames;

    Position oldest() const { return layers_.begin(); }
    const Node& node(Position layer, int index) const {
        return *nodes_.at(*layers_.at(layer) + index);
    }
    /// Like `best`, for the readings that go on from a node.
    float best_from(Position layer, int index) const {
        const Node& from = node(layer, index);
        return from.ends_flag ? 1 : from.best;
    }

    /// The first node of each.
    History<Position> layers_;
    History<Node> nodes_;
    History<Edge> edges_;
};

/// Lists the readings of a frame that ends at some layer, from the likeliest down.
class LikeliestFrames {
public:
    /// `weights` are the probabilities of that layer's nodes. Readings below `least` are left out.
    LikeliestFrames(const ReadingLattice& lattice, Position end, const std::vector<float>& weights,
                    float least);

    /// That of the next reading, or 0 if there is none.
    float probability() const { return forks_.empty() ? 0 : forks_.top().probability; }
    /// The line's bits from the opening flag's end to the closing flag's. Empty if the lattice has
    /// forgotten the start.
    std::vector<uint8_t> take();

private:
    /// Where a reading leaves one that was taken. It has the best edges from there back.
    struct Fork {
        float probability;
        Position layer;
        int node;
        /// The reading whose later bits it shares, or -1, and its own last bit before them.
        int parent;
        uint8_t bit;

        bool operator<(const Fork& other) const { return probability < other.probability; }
    };

    const ReadingLattice& lattice_;
    const Position end_;
    const float least_;
    std::priority_queue<Fork> forks_;
    /// Each with its last bit first.
    std::vector<std::vector<uint8_t>> taken_;
};

}  // namespace gr::pfeq
