// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/branching.h"

#include <algorithm>
#include <numeric>

namespace gr::pfeq {
namespace {

/// The grid reaches this far beyond the outer points, so that noise seldom leaves it.
constexpr float kBeyond = 1.25f;

Candidates list_of(const std::vector<Complex>& points, const int* chosen, int count) {
    Candidates list{};
    for (int c = 0; c < Candidates::kMost; ++c) {
        const int point = c < count ? chosen[c] : 0;
        list.re[c] = points[point].real();
        list.im[c] = points[point].imag();
        list.cost[c] = c < count ? 0 : kForbidden;
        list.point[c] = static_cast<uint8_t>(point);
    }
    return list;
}

}  // namespace

Branching::Branching(const Modulation& alphabet) : alphabet_(alphabet) {
    const auto& points = alphabet.points();
    const int size = alphabet.size(), rotations = alphabet.rotations();
    while (width_ < std::min(size, Candidates::kMost)) width_ *= 2;

    moves_.resize(size << alphabet.bits_per_symbol());
    for (int previous = 0; previous < size; ++previous) {
        const Complex point = points[previous];
        directions_.push_back(point == Complex() ? 1 : point / std::abs(point));
        for (int next = 0; next < size; ++next) {
            if (next != previous) spacing_ = std::min(spacing_, std::norm(points[next] - point));
            const int place = alphabet.ring_places()[next];
            const int turned = (place - alphabet.ring_places()[previous]) & (rotations - 1);
            const int step = alphabet.differential() ? (next - previous + size) % size : next;
            moves_[previous << alphabet.bits_per_symbol() | next] = {
                static_cast<uint8_t>(alphabet.values()[step]),
                static_cast<uint8_t>((place & -rotations) | turned)};
        }
    }

    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    if (size <= Candidates::kMost) lists_.push_back(list_of(points, order.data(), size));
    for (Complex centre : points) {
        extent_ = std::max({extent_, std::abs(centre.real()), std::abs(centre.imag())});
        if (size <= Candidates::kMost) continue;
        std::partial_sort(order.begin(), order.begin() + width_, order.end(), [&](int a, int b) {
            return std::pair(std::norm(points[a] - centre), a) <
                   std::pair(std::norm(points[b] - centre), b);
        });
        lists_.push_back(list_of(points, order.data(), width_));
    }
    extent_ *= kBeyond;
    const auto middle = [&](int cell) { return extent_ * ((2 * cell + 1.0f) / kCells - 1); };
    for (int cell = 0; cell < kCells * kCells; ++cell) {
        grid_.push_back(
            static_cast<uint8_t>(alphabet.nearest({middle(cell / kCells), middle(cell % kCells)})));
    }
}

int Branching::nearest(Complex symbol) const {
    const auto cell = [&](float x) {
        const float place = (x / extent_ + 1) * (kCells / 2);
        return place > 0 ? static_cast<int>(std::min(place, kCells - 1.0f)) : 0;  // NaN too.
    };
    return grid_[cell(symbol.real()) * kCells + cell(symbol.imag())];
}

Candidates Branching::only(Complex symbol) const {
    const int point = alphabet_.nearest(symbol);
    Candidates list = list_of(alphabet_.points(), &point, 1);
    list.re[0] = symbol.real();
    list.im[0] = symbol.imag();
    return list;
}

}  // namespace gr::pfeq
