// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::pfeq {

/// Counts from the start of a stream.
using Position = int64_t;

/// The recent part of a stream, in one piece of memory, with `width` values at each position.
template <class T>
class History {
public:
    explicit History(int width = 1) : width_(width) {}

    Position begin() const { return begin_; }
    Position end() const { return stored_ + static_cast<Position>(values_.size()) / width_; }
    T* at(Position position) { return values_.data() + (position - stored_) * width_; }
    const T* at(Position position) const { return values_.data() + (position - stored_) * width_; }

    /// Returns where the `count` new positions are. With null `values`, they hold `blank`.
    T* append(const T* values, size_t count, T blank = {}) {
        if (values) values_.insert(values_.end(), values, values + count * width_);
        if (!values) values_.resize(values_.size() + count * width_, blank);
        return at(end() - count);
    }

    void forget_before(Position position) {
        begin_ = std::clamp(position, begin_, end());
        // Waiting until half can go moves each value once at most.
        if (begin_ - stored_ < end() - begin_) return;
        values_.erase(values_.begin(), values_.begin() + (begin_ - stored_) * width_);
        stored_ = begin_;
    }

    void clear() { *this = History(width_); }

private:
    int width_;
    /// The position of values_[0], and the first that has not been forgotten.
    Position stored_ = 0, begin_ = 0;
    std::vector<T> values_;
};

}  // namespace gr::pfeq
