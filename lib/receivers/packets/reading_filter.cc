// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/packets/reading_filter.h"

#include <algorithm>
#include <functional>

namespace gr::pfeq {
namespace {

/// These two bound the work. A reading below the second seldom recovers enough to be tried.
constexpr size_t kMostReadings = 32;
constexpr float kLeastWeight = 1e-6f;
/// At each bit, the chance that a transmission starts in junk, and that one breaks off.
constexpr float kStarts = 1e-5f, kBreaksOff = 1e-5f;
/// The bits of a frame of about 1,000 octets. Longer ones are not mended.
constexpr Position kLayersKept = 9000;
constexpr LinePlace kJunk{LinePlace::kJunk};

}  // namespace

ReadingFilter::ReadingFilter() : readings_{{kJunk, 0, 1, -1}} {
    lattice_.start_layer();
    lattice_.add({}, false, false);
}

void ReadingFilter::take(int bit, const std::vector<ErrorEvents::Event>& events) {
    recent_ = static_cast<uint8_t>(recent_ >> 1 | bit << 7);
    if (readings_.size() == 1 && recent_ != hdlc::kFlag) return;
    lattice_.start_layer();
    if (lattice_.now() % 256 == 0) lattice_.forget_before(lattice_.now() - kLayersKept);
    may_end_frame_ = false;
    children_.clear();
    slots_.clear();
    arrivals_.clear();

    const float junk = readings_[0].weight / 2;
    arrive(0, bit, kJunk, 0, junk);
    children_[0].weight += kBreaksOff / 2;
    if (recent_ == hdlc::kFlag) arrive(0, bit, {}, 0, junk * kStarts * (1 << hdlc::kFlagBits));
    const Reading* best = &readings_[0];
    for (size_t index = 1; index < readings_.size(); ++index) {
        const Reading& reading = readings_[index];
        if (reading.weight > best->weight) best = &reading;
        if (!reading.place.ends_flag()) continue;
        arrive(index, bit, kJunk, 0, LineModel::kNothingFollows * reading.weight / 2);
    }

    float total_odds = 1;
    for (const ErrorEvents::Event& event : events) total_odds += event.odds;
    branch(bit, 0, 1 / total_odds);
    for (const ErrorEvents::Event& event : events)
        branch(bit, event.flips, event.odds / total_odds);
    model_.learn(best->place, bit ^ (best->flips & 1));
    keep_likely_children();
}

void ReadingFilter::give_up() {
    readings_.resize(1);
    readings_[0].weight = 1;
    may_end_frame_ = false;
}

std::vector<float> ReadingFilter::weights() const {
    std::vector<float> weights;
    for (const Reading& reading : readings_) weights.push_back(reading.weight);
    return weights;
}

void ReadingFilter::branch(int bit, uint32_t flips, float probability) {
    for (size_t index = 1; index < readings_.size(); ++index) {
        const Reading& parent = readings_[index];
        const float weight = parent.weight * probability;
        if (flips && weight < kLeastWeight / 2) continue;
        const uint32_t turned = parent.flips ^ flips;
        const int sent = bit ^ (turned & 1);
        model_.follow(parent.place, sent, [&](LinePlace place, float likelihood) {
            arrive(index, sent, place, turned >> 1, weight * likelihood);
        });
    }
}

void ReadingFilter::arrive(size_t parent, int bit, LinePlace place, uint32_t flips, float weight) {
    Reading& reached = child(place, flips);
    reached.weight += weight;
    const ReadingLattice::Edge edge{static_cast<uint16_t>(parent), static_cast<uint8_t>(bit),
                                    weight};
    arrivals_.push_back({edge, reached.last_arrival});
    reached.last_arrival = static_cast<int>(arrivals_.size()) - 1;
}

ReadingFilter::Reading& ReadingFilter::child(LinePlace place, uint32_t flips) {
    constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    const uint64_t key = static_cast<uint64_t>(flips) << 32 | place.key();
    for (size_t slot = (key * kGoldenRatio >> 52);; slot = (slot + 1) % table_.size()) {
        const size_t index = table_[slot];
        if (index >= children_.size() || slots_[index] != slot) {
            table_[slot] = static_cast<uint16_t>(children_.size());
            slots_.push_back(static_cast<uint16_t>(slot));
            return children_.emplace_back(Reading{place, flips, 0, -1});
        }
        Reading& found = children_[index];
        if (found.flips == flips && found.place.key() == place.key()) return found;
    }
}

void ReadingFilter::keep_likely_children() {
    float total = 0;
    for (const Reading& each : children_) total += each.weight;
    float least = kLeastWeight * total;
    if (children_.size() > kMostReadings) {
        ranked_.clear();
        for (const Reading& each : children_) ranked_.push_back(each.weight);
        std::nth_element(ranked_.begin(), ranked_.begin() + kMostReadings, ranked_.end(),
                         std::greater<>());
        least = std::max(least, ranked_[kMostReadings]);
    }
    const auto stays = [&](const Reading& each) {
        return each.weight > least || each.place.part == LinePlace::kJunk;
    };
    float kept = 0;
    for (const Reading& each : children_) kept += stays(each) ? each.weight : 0;

    readings_.clear();
    for (Reading& each : children_) {
        if (!stays(each)) continue;
        // What is dropped stays a rival of every reading, or a hopeless frame would look mendable.
        const float scale = kept / total / each.weight;
        edges_.clear();
        for (int k = each.last_arrival; k >= 0; k = arrivals_[k].before) {
            edges_.push_back(arrivals_[k].edge);
            edges_.back().share *= scale;
        }
        lattice_.add(edges_, each.place.ends_flag(), each.place.ends_frame());
        may_end_frame_ |= each.place.ends_frame();
        each.weight /= kept;
        readings_.push_back(each);
    }
}

}  // namespace gr::pfeq
