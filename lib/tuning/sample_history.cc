// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/sample_history.h"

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
    const float* powers = powers_.data() + (from - begin_);
    int usable = 0;
    for (Position k = 0; k < to - from; ++k) usable += powers[k] > 0;
    return {total_of(powers, to - from) / std::max(usable, 1), usable};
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

Position SampleHistory::change_in_level(Position from, Position to) const {
    constexpr int kShortest = 32, kStride = 4;
    const auto cost = [](Level part) { return part.symbols * std::log(part.power); };
    const Level whole = level(from, to);
    Position best = from;
    double least = cost(whole) - 12;  // What chance can gain.
    for (Position at = from + kShortest; at + kShortest <= to; at += kStride) {
        const Level before = level(from, at), after = level(at, to);
        const auto [weaker, stronger] = std::minmax(before.power, after.power);
        if (weaker == 0 || stronger < 1.5 * weaker) continue;
        if (cost(before) + cost(after) < least) least = cost(before) + cost(after), best = at;
    }
    return best;
}

void SampleHistory::retime(double ratio) {
    constexpr int kReach = 8;
    const std::vector<Complex> old = samples_;
    const int size = static_cast<int>(old.size());
    for (int n = 0; n < size; ++n) {
        if (powers_[n / sps_] == 0) continue;
        const double time = size + (n - size) / ratio;
        const int nearest = static_cast<int>(std::lround(time));
        Complex sum = 0;
        for (int m = std::max(nearest - kReach, 0); m < std::min(nearest + kReach + 1, size); ++m) {
            // A sinc under a cosine window.
            const float angle = static_cast<float>(M_PI * (time - m)) + 1e-9f;
            const float weight = std::sin(angle) / angle * std::cos(angle / (2 * kReach + 1));
            if (powers_[m / sps_] > 0) sum += weight * old[m];
        }
        samples_[n] = sum;
    }
}

}  // namespace gr::pfeq
