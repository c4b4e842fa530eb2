// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trackers/beliefs.h"

namespace gr::pfeq {

/// An alphabet as the search on demand reads it: what may follow, and what each choice means.
class Branching {
public:
    /// One point after another.
    struct Move {
        /// The data that it carries.
        uint8_t value;
        /// The same for every rotation of the two.
        uint8_t code;
    };

    explicit Branching(const Modulation& alphabet);

    const Modulation& alphabet() const { return alphabet_; }
    /// How many candidates each survivor has: a power of two.
    int width() const { return width_; }
    /// The least squared distance between two points.
    float spacing() const { return spacing_; }
    /// Whether there are too many points to try them all.
    bool slices() const { return lists_.size() > 1; }

    const Candidates& everything() const { return lists_[0]; }
    /// The points around `symbol`, which may be any number at all.
    const Candidates& near(Complex symbol) const {
        return slices() ? lists_[nearest(symbol)] : lists_[0];
    }
    /// The one candidate of a symbol that is known, and need not be a point.
    Candidates only(Complex symbol) const;
    /// A point that is the nearest, or all but.
    int nearest(Complex symbol) const;

    Move move(int previous, int point) const {
        return moves_[previous << alphabet_.bits_per_symbol() | point];
    }
    /// Whether `point` stands for its rotations, at a start where nothing tells them apart.
    bool leads_its_ring(int point) const {
        return alphabet_.ring_places()[point] % alphabet_.rotations() == 0;
    }
    /// The rotation that takes point a to point b, on the same ring.
    Complex turn(int a, int b) const { return directions_[b] * std::conj(directions_[a]); }

private:
    static constexpr int kCells = 64;

    const Modulation alphabet_;
    int width_ = Candidates::kStep;
    std::vector<Candidates> lists_;
    std::vector<Move> moves_;
    std::vector<Complex> directions_;
    /// For a large alphabet, the nearest point to each cell of a square of this half-width.
    std::vector<uint8_t> grid_;
    float extent_ = 0, spacing_ = kForbidden;
};

}  // namespace gr::pfeq
