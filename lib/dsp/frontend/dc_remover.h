// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/modulation.h>

#include <algorithm>
#include <array>

namespace gr::pfeq {

/// Subtracts the input's mean, which a Kalman filter follows from the means of short segments.
///
/// A plain running mean would carry its error from a strong signal into a weak one that follows,
/// and would cut a notch in a signal that has no offset at all.
class DcRemover {
public:
    /// The mean is taken over about `samples`, and catches up with a jump in a sixteenth of that.
    explicit DcRemover(double samples)
        : segment_(static_cast<size_t>(std::max(samples / kMemory, 1.0))) {}

    /// Exact zeros are a gap, and stay zeros.
    void remove(Complex* samples, size_t count) {
        for (size_t i = 0; i < count; ++i) {
            if (samples[i] == Complex()) continue;
            sum_ += samples[i];
            samples[i] -= offset_;
            if (++filled_ == segment_) end_segment();
        }
    }

private:
    /// In segments.
    static constexpr size_t kMemory = 256, kRecent = 16, kFewest = 3;

    struct Mean {
        std::complex<double> value;
        double variance;
    };

    Mean mean_of_last(size_t count) const {
        const auto segment = [&](size_t age) { return recent_[(segments_ - 1 - age) % kRecent]; };
        Mean mean{0, 0};
        for (size_t age = 0; age < count; ++age)
            mean.value += segment(age) / static_cast<double>(count);
        for (size_t age = 0; age < count; ++age)
            mean.variance += std::norm(segment(age) - mean.value) / (count * (count - 1));
        return mean;
    }

    void end_segment() {
        const std::complex<double> newest = sum_ / static_cast<double>(segment_);
        recent_[segments_++ % kRecent] = newest;
        sum_ = 0;
        filled_ = 0;
        if (segments_ < kFewest) return;
        // A jump that dwarfs the signal shows in a few segments.
        if (const Mean latest = mean_of_last(kFewest);
            std::norm(latest.value - mean_) > 1000 * latest.variance) {
            since_jump_ = kFewest - 1;
        }
        const size_t count = std::min(++since_jump_, kRecent);
        const Mean recent = mean_of_last(count);
        if (since_jump_ <= kRecent || variance_ >= recent.variance ||
            std::norm(recent.value - mean_) > 20 * recent.variance) {
            mean_ = recent.value;
            variance_ = recent.variance;
        } else {
            const double scatter = recent.variance * count,
                         gain = variance_ / (variance_ + scatter);
            mean_ += gain * (newest - mean_);
            variance_ = (1 - gain) * variance_ + scatter / (kMemory * kMemory);
        }
        // Few segments say little of their own scatter, and so must show more.
        const double significant = 6.0 * (kRecent + count) / count;
        offset_ = std::norm(mean_) > significant * variance_ ? Complex(mean_) : Complex();
    }

    const size_t segment_;
    size_t filled_ = 0, segments_ = 0, since_jump_ = kFewest - 1;
    std::array<std::complex<double>, kRecent> recent_{};
    std::complex<double> sum_ = 0, mean_ = 0;
    double variance_ = 0;
    Complex offset_ = 0;
};

}  // namespace gr::pfeq
