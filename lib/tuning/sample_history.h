// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include "base/history.h"

namespace gr::pfeq {

/// In several parts at once, so that each addition need not wait for the last.
inline double total_of(const float* values, Position count) {
    constexpr int kParts = 8;
    double parts[kParts] = {}, total = 0;
    Position k = 0;
    for (; k + kParts <= count; k += kParts) {
        for (int part = 0; part < kParts; ++part) parts[part] += values[k + part];
    }
    for (; k < count; ++k) total += values[k];
    for (double part : parts) total += part;
    return total;
}

void refuse_more_than_points(const Input& input);

/// The recent input, so that a stretch of it can be equalized again.
class SampleHistory {
public:
    explicit SampleHistory(int samples_per_symbol) : sps_(samples_per_symbol), samples_(sps_) {}

    Position begin() const { return known_.begin(); }
    Position end() const { return known_.end(); }
    bool has_known() const { return has_known_; }

    /// Appends `count` symbols of `input`, from its symbol `first`. A symbol with a sample that is
    /// unusable, or with nothing but exact zeros, as in a gap, is stored as NaN.
    void append(const Input& input, size_t first, size_t count);
    void forget_before(Position position);
    void clear() { *this = SampleHistory(sps_); }

    const Complex* samples(Position position) const { return samples_.at(position); }
    const int8_t* known_from(Position position) const { return known_.at(position); }
    int8_t known(Position position) const {
        return position >= begin() && position < end() ? *known_.at(position) : kUnknown;
    }

    struct Level {
        /// The mean of |sample|^2 over the `symbols` that are usable.
        double power;
        int symbols;
    };
    Level level(Position from, Position to) const;

    /// Where the power most likely steps by `ratio` or more, up or down; `from` if it does not.
    Position step_in_level(Position from, Position to, double ratio) const;
    /// The split that best parts two levels, one half as strong again as the other; else `from`.
    Position change_in_level(Position from, Position to) const;

    /// Makes the samples what a clock `ratio` times as fast would have taken, up to the same end.
    void retime(double ratio);

private:
    int sps_;

    History<Complex> samples_;
    /// Each symbol's mean |sample|^2; 0 if it is unusable.
    History<float> powers_;
    History<int8_t> known_;
    bool has_known_ = false;
};

}  // namespace gr::pfeq
