// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The trackers of the search on demand. Their number of survivors changes with every symbol, so
// each survivor is one record, and the lanes of a vector are its taps.

#include <gnuradio/pfeq/equalizer.h>

#include <algorithm>
#include <memory>

#include "base/aligned.h"

namespace gr::pfeq {

/// The cost of what cannot be. It is finite, so that sums and differences stay numbers.
constexpr float kForbidden = 1e30f;

/// The symbols that a survivor may send next. Their number is a multiple of kStep.
struct Candidates {
    static constexpr int kStep = 4, kMost = 16;

    alignas(64) float re[kMost], im[kMost];
    /// 0, or kForbidden in the places that only fill up a vector.
    float cost[kMost];
    uint8_t point[kMost];
};

/// One symbol's question to a tracker.
struct Offer {
    const Complex* samples;
    /// What each survivor may send.
    const Candidates* const* candidates;
    int width;
    const float* costs;
    int survivors;
};

struct Birth {
    int32_t parent;
    Complex symbol;
};

/// The mean of what the last 30 or so symbols have cost.
struct UsualCost {
    /// In nats above it. Gaussian noise does this once in 10^5 samples.
    static constexpr float kShock = 12;

    /// Takes `cost` into the mean, unless it is a shock.
    bool accepts(float cost) {
        if (!(__builtin_fabsf(cost - mean) < kShock)) return false;
        mean += 0.03f * (cost - mean);
        return true;
    }

    float mean = kForbidden;
};

/// Symbols for a survivor that has no rival, and what became of them.
struct LoneRun {
    static constexpr int kMost = 64;

    const Complex* samples;
    int count;
    const Candidates* candidates;
    int width;
    /// It ends before a symbol whose cost is not as usual, or which has a rival within `reach`.
    UsualCost usual;
    float reach;

    /// For each symbol: the candidate taken, its cost, Beliefs::common_cost(), and how much more
    /// the next best cost.
    uint8_t lanes[kMost];
    float costs[kMost], commons[kMost], margins[kMost];
};

/// What each survivor believes about the channel. A cost is a negative log-likelihood.
class Beliefs {
public:
    virtual ~Beliefs() = default;
    virtual std::unique_ptr<Beliefs> clone() const = 0;

    /// Writes the cost of survivor n with its candidate c to children[n * width + c], and returns
    /// the least.
    virtual float score(const Offer& offer, float* children) const = 0;
    /// Replaces the survivors. With null `samples`, they learn nothing.
    virtual void advance(const Complex* samples, const Birth* births, int count) = 0;
    /// A short cut through score() and advance() while there is no doubt. Returns how many symbols
    /// it took, which may always be none.
    virtual int run_alone(LoneRun&) { return 0; }
    /// The symbol that would explain the samples best, if any value were allowed.
    virtual Complex free_symbol(const Complex* samples, int survivor) const = 0;
    /// Whether two survivors believe the same, given that b's symbols are a's times `turn`.
    virtual bool alike(int a, int b, float turn_re, float turn_im) const = 0;
    /// The part of the next symbol's cost that score() leaves out, as all children have it. What
    /// remains is about 1 for each sample, if the model is right.
    float common_cost() const { return common_cost_; }

    /// Roughly what a survivor costs, beside one with a shared gain.
    virtual float weight() const { return 1; }

    virtual int channel_size() const = 0;
    /// Adds a survivor's taps at the latest symbol, times `weight`.
    virtual void add_channel(int survivor, float weight, Complex* taps) const = 0;

protected:
    float common_cost_ = 0;
};

/// A record of floats for each survivor, and room for their children's.
class Records {
public:
    explicit Records(int stride) : stride_(stride), memory_(2 * stride) {}
    /// Copies the living only.
    Records(const Records& other)
        : stride_(other.stride_), count_(other.count_), memory_(2 * count_ * stride_) {
        std::copy_n(other.now_, count_ * stride_, now_);
    }
    Records& operator=(const Records&) = delete;

    int count() const { return count_; }
    int stride() const { return stride_; }
    float* operator[](int survivor) { return now_ + survivor * stride_; }
    const float* operator[](int survivor) const { return now_ + survivor * stride_; }

    /// Makes `count` new records current, to be filled in, and returns their parents'.
    const float* renew(int count) {
        if (count > room_) grow(2 * count);
        std::swap(now_, before_);
        count_ = count;
        return before_;
    }

private:
    __attribute__((noinline)) void grow(int room) {
        Aligned<float> larger(2 * static_cast<size_t>(room) * stride_);
        std::copy_n(now_, count_ * stride_, larger.data());
        memory_.swap(larger);
        room_ = room;
        now_ = memory_.data();
        before_ = now_ + memory_.size() / 2;
    }

    int stride_, count_ = 1, room_ = count_;
    Aligned<float> memory_;
    float *now_ = memory_.data(), *before_ = now_ + memory_.size() / 2;
};

}  // namespace gr::pfeq
