// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tuning/sample_history.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {

void SampleHistory::append(const Input& input, size_t first, size_t count) {
    const size_t old = known_.size();
    samples_.insert(samples_.end(), input.samples + first * sps_,
                    input.samples + (first + count) * sps_);
    powers_.resize(old + count);
    for (size_t k = old; k < old + count; ++k) {
        float power = 0;
        for (int p = 0; p < sps_; ++p) power += std::norm(samples_[k * sps_ + p]);
        const bool usable = power > 1e-30f && power < 1e30f;
        powers_[k] = usable ? power / sps_ : 0;
        if (!usable) std::fill_n(&samples_[k * sps_], sps_, Complex(NAN, NAN));
    }
    known_.resize(old + count, kUnknown);
    for (size_t k = 0; input.known && k < count; ++k) {
        known_[old + k] = input.known[first + k];
        has_known_ |= known_[old + k] != kUnknown;
    }
}

void SampleHistory::forget_before(Position position) {
    const Position count = std::max<Position>(position - begin_, 0);
    samples_.erase(samples_.begin(), samples_.begin() + count * sps_);
    powers_.erase(powers_.begin(), powers_.begin() + count);
    known_.erase(known_.begin(), known_.begin() + count);
    begin_ += count;
}

void SampleHistory::clear() {
    forget_before(end());
    begin_ = 0;
    has_known_ = false;
}

SampleHistory::Level SampleHistory::level(Position from, Position to) const {
    double sum = 0;
    int usable = 0;
    for (Position k = from - begin_; k < to - begin_; ++k) {
        sum += powers_[k];
        usable += powers_[k] > 0;
    }
    return {sum / std::max(usable, 1), usable};
}

Position SampleHistory::step_in_level(Position from, Position to, double ratio) const {
    // A step is abrupt, where a fade is not: compare the stretches right beside it.
    constexpr int kSide = 32, kStride = 4;
    const double floor = 1e-12 * level(from, to).power;
    Position best = from;
    double sharpest = ratio;
    for (Position at = from + kSide; at + kSide <= to; at += kStride) {
        const double before = level(at - kSide, at).power + floor;
        const double after = level(at, at + kSide).power + floor;
        const double step = std::max(before / after, after / before);
        if (step > sharpest) sharpest = step, best = at;
    }
    return best;
}

}  // namespace gr::pfeq
