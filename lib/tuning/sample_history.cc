// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/sample_history.h"

#include <algorithm>
#include <cmath>

#include "base/require.h"

namespace gr::pfeq {

void refuse_more_than_points(const Input& input) {
    require(!input.known_symbols && !input.prior,
            "self-tuning takes no prior, and no known symbols that are not points; give the "
            "channel, or tap_powers, doppler and noise_variance");
}

void SampleHistory::append(const Input& input, size_t first, size_t count) {
    Complex* samples = samples_.append(input.samples + first * sps_, count);
    float* powers = powers_.append(nullptr, count);
    const int8_t* known =
        known_.append(input.known ? input.known + first : nullptr, count, kUnknown);
    for (size_t k = 0; k < count; ++k, samples += sps_) {
        float power = 0;
        for (int p = 0; p < sps_; ++p) power += std::norm(samples[p]);
        const bool usable = power > 1e-30f && power < 1e30f;
        powers[k] = usable ? power / sps_ : 0;
        if (!usable) std::fill_n(samples, sps_, Complex(NAN, NAN));
        has_known_ |= known[k] != kUnknown;
    }
}

void SampleHistory::forget_before(Position position) {
    samples_.forget_before(position);
    powers_.forget_before(position);
    known_.forget_before(position);
}

SampleHistory::Level SampleHistory::level(Position from, Position to) const {
    const float* powers = powers_.at(from);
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
    const std::vector<Complex> old(samples_.at(begin()), samples_.at(end()));
    const float* powers = powers_.at(begin());
    const int size = static_cast<int>(old.size());
    for (int n = 0; n < size; ++n) {
        if (powers[n / sps_] == 0) continue;
        const double time = size + (n - size) / ratio;
        const int nearest = static_cast<int>(std::lround(time));
        Complex sum = 0;
        for (int m = std::max(nearest - kReach, 0); m < std::min(nearest + kReach + 1, size); ++m) {
            // A sinc under a cosine window.
            const float angle = static_cast<float>(M_PI * (time - m)) + 1e-9f;
            const float weight = std::sin(angle) / angle * std::cos(angle / (2 * kReach + 1));
            if (powers[m / sps_] > 0) sum += weight * old[m];
        }
        samples_.at(begin())[n] = sum;
    }
}

}  // namespace gr::pfeq
