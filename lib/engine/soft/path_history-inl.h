// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/soft/soft_output-inl.h"
#include "simd/particle_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

/// The points that each particle has sent lately, from which symbols are decided at a fixed lag.
class PathHistory {
public:
    PathHistory(const Modulation& alphabet, int particles, int lag)
        : soft_(alphabet),
          bits_(alphabet.bits_per_symbol()),
          lag_(lag),
          field_bits_(bits_ > 4 ? 8 : 4),
          length_((lag + 2 + 7) / 8 * 8),
          ring_(particles, word_of(length_)) {}

    void reset() {
        ring_.clear();
        open_ = 0;
    }

    /// Follows the particles as Tracker::advance() does.
    HWY_INLINE void extend(const int32_t* parents, const int32_t* points) {
        ring_.inherit(parents);
        newest_ = newest_ + 1 == length_ ? 0 : newest_ + 1;
        ++open_;
        const int shift = shift_of(newest_);
        const Ints field = splat(static_cast<int32_t>(field_mask() << shift));
        for (int g = 0; g < ring_.groups(); ++g) {
            Floats& word = ring_.group(g)[word_of(newest_)];
            word = from_bits(hn::Or(hn::AndNot(field, bits_of(word)),
                                    hn::ShiftLeftSame(load(points + g * kLanes), shift)));
        }
    }

    /// The points that group g sent `age` symbols ago, up to lag + 1.
    HWY_INLINE Ints points(int g, int age) const {
        const int place = newest_ - age + (age > newest_ ? length_ : 0);
        const Ints word = bits_of(ring_.group(g)[word_of(place)]);
        return hn::And(hn::ShiftRightSame(word, shift_of(place)),
                       splat(static_cast<int32_t>(field_mask())));
    }

    /// Decides the symbol that has reached the lag, if any. `weights` sum to 1.
    HWY_INLINE void decide_due(const float* weights, Results& results) {
        if (open_ > lag_) decide_oldest(weights, results);
    }

    void decide_all(const float* weights, Results& results) {
        while (open_ > 0) decide_oldest(weights, results);
    }

private:
    /// Points are packed into words, each in a field of `field_bits_`.
    int word_of(int place) const { return place * field_bits_ >> 5; }
    int shift_of(int place) const { return place * field_bits_ & 31; }
    uint32_t field_mask() const { return (1u << field_bits_) - 1; }

    void decide_oldest(const float* weights, Results& results) {
        --open_;
        if (bits_ == 1) return decide<1>(weights, results);
        if (bits_ == 2) return decide<2>(weights, results);
        if (bits_ == 3) return decide<3>(weights, results);
        if (bits_ == 4) return decide<4>(weights, results);
        decide<kMaxBitsPerSymbol>(weights, results);
    }

    template <int kBits>
    void decide(const float* weights, Results& results) const {
        auto sums = SoftOutput::empty<kBits>();
        for (int g = 0; g < ring_.groups(); ++g) {
            const Ints sent = points(g, open_);
            soft_.add(sums, load(weights + g * kLanes), soft_.points().points<Complexes>(sent),
                      sent, points(g, open_ + 1));
        }
        Complex symbol;
        float llr[std::max(kBits, kLanes)];
        soft_.write(sums, &symbol, llr);
        SoftOutput::odds_to_llr(llr, soft_.bits<kBits>());
        results.symbols.push_back(symbol);
        for (int b = 0; b < soft_.bits<kBits>(); ++b) results.llr.push_back(llr[b]);
    }

    const SoftOutput soft_;
    const int bits_, lag_, field_bits_, length_;
    ParticleRows ring_;
    int newest_ = 0, open_ = 0;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
