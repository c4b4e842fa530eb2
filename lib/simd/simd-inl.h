// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Vectors and their arithmetic. Like every -inl.h file, this is compiled once for each target.

#include "simd/dispatch.h"

#include <hwy/highway.h>

#include <gnuradio/pfeq/modulation.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pfeq::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::ScalableTag<float>;
using IntTag = hn::RebindToSigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Ints = hn::Vec<IntTag>;
using FloatMask = hn::Mask<FloatTag>;
using IntMask = hn::Mask<IntTag>;
constexpr FloatTag df;
constexpr IntTag di;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(df));
static_assert(sizeof(Floats) == kLanes * sizeof(float), "arrays of floats are read as vectors");

/// The log-weight of what cannot be. It is finite, so that sums and differences stay numbers.
constexpr float kImpossible = -1e30f;

HWY_INLINE Floats splat(float x) {
    return hn::Set(df, x);
}
HWY_INLINE Ints splat(int32_t x) {
    return hn::Set(di, x);
}
HWY_INLINE Floats zeros() {
    return hn::Zero(df);
}
HWY_INLINE Floats load(const float* from) {
    return hn::Load(df, from);
}
HWY_INLINE Ints load(const int32_t* from) {
    return hn::Load(di, from);
}
HWY_INLINE void store(Floats x, float* to) {
    hn::Store(x, df, to);
}
HWY_INLINE void store(Ints x, int32_t* to) {
    hn::Store(x, di, to);
}
HWY_INLINE Ints bits_of(Floats x) {
    return hn::BitCast(di, x);
}
HWY_INLINE Floats from_bits(Ints x) {
    return hn::BitCast(df, x);
}
HWY_INLINE FloatMask for_floats(IntMask mask) {
    return hn::RebindMask(df, mask);
}
HWY_INLINE IntMask for_ints(FloatMask mask) {
    return hn::RebindMask(di, mask);
}
/// first, first + 1, ...
HWY_INLINE Ints lane_numbers(int first) {
    return hn::Iota(di, 0) + splat(first);
}
HWY_INLINE float sum_of(Floats x) {
    return hn::GetLane(hn::SumOfLanes(df, x));
}
HWY_INLINE float max_of(Floats x) {
    return hn::GetLane(hn::MaxOfLanes(df, x));
}
/// An aligned array as whole vectors.
HWY_INLINE Floats* vectors(float* array) {
    return reinterpret_cast<Floats*>(array);
}
HWY_INLINE const Floats* vectors(const float* array) {
    return reinterpret_cast<const Floats*>(array);
}

/// The natural logarithm of a positive normal number, to 1e-6. Highway's is exact to the last
/// bits, which costs a division and twice the latency.
template <class Vector>
HWY_INLINE Vector fast_log(Vector x) {
    const hn::DFromV<Vector> d;
    const hn::RebindToSigned<decltype(d)> ints;
    const auto all = [d](float value) HWY_ATTR { return hn::Set(d, value); };
    // x = 2^exponent (1 + m), with 1 + m between the square roots of 1/2 and 2.
    const auto bits = hn::BitCast(ints, x);
    const auto exponent = hn::ShiftRight<23>(bits - hn::Set(ints, 0x3F3504F3));
    const Vector m = hn::BitCast(d, bits - hn::ShiftLeft<23>(exponent)) - all(1.0f);
    const Vector m2 = m * m;
    const Vector terms01 =
        hn::MulAdd(m, all(1.00000404f), hn::ConvertTo(d, exponent) * all(0.69314718f));
    const Vector terms23 = hn::MulAdd(m, all(0.33299684f), all(-0.50001633f));
    const Vector terms45 = hn::MulAdd(m, all(0.20656845f), all(-0.24891671f));
    const Vector terms67 = hn::MulAdd(m, all(0.11571018f), all(-0.18829148f));
    return hn::MulAdd(m2 * m2, hn::MulAdd(m2, terms67, terms45), hn::MulAdd(m2, terms23, terms01));
}

/// e^x for x from -87 to 87, to a relative 1e-5.
HWY_INLINE Floats fast_exp(Floats x) {
    const Floats power = x * splat(1.44269504f);
    const Ints whole = hn::NearestInt(power);
    const Floats f = power - hn::ConvertTo(df, whole), f2 = f * f;
    const Floats terms01 = hn::MulAdd(f, splat(0.69314686f), splat(1.0f));
    const Floats terms23 = hn::MulAdd(f, splat(0.05550893f), splat(0.24022238f));
    const Floats terms45 = hn::MulAdd(f, splat(0.00132187f), splat(0.00967170f));
    const Floats mantissa = hn::MulAdd(f2, hn::MulAdd(f2, terms45, terms23), terms01);
    return from_bits(bits_of(mantissa) + hn::ShiftLeft<23>(whole));
}

/// The weight for a log-weight that is at most 0. Only the impossible weighs nothing, so that a
/// merely hopeless particle can still take over.
HWY_INLINE Floats weight_of(Floats log_weight) {
    return hn::IfThenElseZero(log_weight > splat(kImpossible / 2),
                              fast_exp(hn::Max(log_weight, splat(-70.0f))));
}

/// The inverse of weight_of().
HWY_INLINE Floats log_weight_of(Floats weight) {
    return hn::IfThenElse(weight > zeros(), fast_log(weight), splat(kImpossible));
}

/// In [0, 1): a hash of `counter`, so that draws do not depend on the vector width.
HWY_INLINE Floats uniform_of(Ints counter) {
    const hn::RebindToUnsigned<IntTag> du;
    auto x = hn::BitCast(du, counter);
    x = hn::Xor(x, hn::ShiftRight<16>(x)) * hn::Set(du, 0x85EBCA6Bu);
    x = hn::Xor(x, hn::ShiftRight<13>(x)) * hn::Set(du, 0xC2B2AE35u);
    x = hn::Xor(x, hn::ShiftRight<16>(x));
    return hn::ConvertTo(df, hn::BitCast(di, hn::ShiftRight<8>(x))) * splat(0x1p-24f);
}

/// The lanes of `x` that `indices` name, modulo the width.
HWY_INLINE Floats permute(Floats x, Ints indices) {
    if constexpr (kLanes == 1) return x;
    return hn::TableLookupLanes(x, hn::IndicesFromVec(df, hn::And(indices, splat(kLanes - 1))));
}

/// table[indices], for an aligned table that can be read up to the whole vector after `size`.
HWY_INLINE Floats lookup(const float* table, int size, Ints indices) {
    if (kLanes == 1 || size > 4 * kLanes) return hn::GatherIndex(df, table, indices);
    Floats found = permute(load(table), indices);
    for (int first = kLanes; first < size; first += kLanes) {
        found = hn::IfThenElse(for_floats(indices < splat(first)), found,
                               permute(load(table + first), indices));
    }
    return found;
}

HWY_INLINE Ints lookup(const int32_t* table, int size, Ints indices) {
    if (kLanes == 1) return hn::GatherIndex(di, table, indices);
    return bits_of(lookup(reinterpret_cast<const float*>(table), size, indices));
}

/// lookup() in a table with an entry for each point of an alphabet.
template <class T>
HWY_INLINE auto lookup_by_point(const T (&table)[kMaxPoints], int points, Ints indices) {
    if (kLanes > 1 && points <= kLanes) return lookup(table, kLanes, indices);
    return lookup(table, points, hn::And(indices, splat(kMaxPoints - 1)));
}

/// The step of a differential modulation of `size` points.
HWY_INLINE Ints step_between(Ints previous, Ints index, int size) {
    const Ints step = index - previous;
    return step + hn::And(hn::BroadcastSignBit(step), splat(size));
}

/// For a vector of particles, the entry of each one's own point among `count` rows.
HWY_INLINE Floats of_points(const float* rows, int stride, int count, Ints points) {
    Floats found = load(rows);
    for (int c = 1; c < count; ++c) {
        found = hn::IfThenElse(for_floats(points == splat(c)), load(rows + c * stride), found);
    }
    return found;
}

/// A vector of complex numbers. The functions below also take Floats, as real numbers, so that
/// one formula serves both and a real alphabet pays for no imaginary parts.
struct Complexes {
    Floats re, im;
};

HWY_INLINE Complexes splat(Complex x) {
    return {splat(x.real()), splat(x.imag())};
}
HWY_INLINE Complex sum_of(Complexes x) {
    return {sum_of(x.re), sum_of(x.im)};
}

HWY_INLINE Floats real(Floats x) {
    return x;
}
HWY_INLINE Floats real(Complexes x) {
    return x.re;
}
HWY_INLINE Floats conj(Floats x) {
    return x;
}
HWY_INLINE Complexes conj(Complexes x) {
    return {x.re, hn::Neg(x.im)};
}
HWY_INLINE Floats norm(Floats x) {
    return x * x;
}
HWY_INLINE Floats norm(Complexes x) {
    return hn::MulAdd(x.re, x.re, x.im * x.im);
}

HWY_INLINE Complexes operator+(Complexes a, Complexes b) {
    return {a.re + b.re, a.im + b.im};
}
HWY_INLINE Complexes operator-(Complexes a, Complexes b) {
    return {a.re - b.re, a.im - b.im};
}
HWY_INLINE Complexes operator*(Complexes a, Floats b) {
    return {a.re * b, a.im * b};
}
HWY_INLINE Complexes operator*(Complexes a, Complexes b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}

/// sum + a b
HWY_INLINE Floats add_product(Floats sum, Floats a, Floats b) {
    return hn::MulAdd(a, b, sum);
}
HWY_INLINE Complexes add_product(Complexes sum, Complexes a, Floats b) {
    return {hn::MulAdd(a.re, b, sum.re), hn::MulAdd(a.im, b, sum.im)};
}
HWY_INLINE Complexes add_product(Complexes sum, Complexes a, Complexes b) {
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

/// sum - a b
HWY_INLINE Floats sub_product(Floats sum, Floats a, Floats b) {
    return hn::NegMulAdd(a, b, sum);
}
HWY_INLINE Complexes sub_product(Complexes sum, Complexes a, Floats b) {
    return {hn::NegMulAdd(a.re, b, sum.re), hn::NegMulAdd(a.im, b, sum.im)};
}
HWY_INLINE Complexes sub_product(Complexes sum, Complexes a, Complexes b) {
    return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
            hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}

/// The real part of a b.
HWY_INLINE Floats real_product(Floats a, Floats b) {
    return a * b;
}
HWY_INLINE Floats real_product(Complexes a, Complexes b) {
    return hn::NegMulAdd(a.im, b.im, a.re * b.re);
}

/// How many vectors a Floats or a Complexes takes.
template <class T>
constexpr int kParts = static_cast<int>(sizeof(T) / sizeof(Floats));

/// A real number as a T.
template <class T>
HWY_INLINE T promote(Floats x) {
    if constexpr (kParts<T> == 1) {
        return x;
    } else {
        return {x, zeros()};
    }
}

/// Element `index` of an array of T that starts at `rows`.
template <class T>
HWY_INLINE T get(const Floats* rows, int index) {
    if constexpr (kParts<T> == 1) {
        return rows[index];
    } else {
        return {rows[2 * index], rows[2 * index + 1]};
    }
}

HWY_INLINE void put(Floats* rows, int index, Floats x) {
    rows[index] = x;
}
HWY_INLINE void put(Floats* rows, int index, Complexes x) {
    rows[2 * index] = x.re;
    rows[2 * index + 1] = x.im;
}

/// An alphabet's points, as Floats if it is real or as Complexes.
class PointTable {
public:
    explicit PointTable(const Modulation& alphabet) : size_(alphabet.size()) {
        for (int c = 0; c < size_; ++c) set(c, alphabet.points()[c]);
    }

    void set(int index, Complex point) {
        re_[index] = point.real();
        im_[index] = point.imag();
    }

    int size() const { return size_; }

    template <class T>
    HWY_INLINE T point(int index) const {
        if constexpr (kParts<T> == 1) {
            return splat(re_[index]);
        } else {
            return {splat(re_[index]), splat(im_[index])};
        }
    }

    template <class T>
    HWY_INLINE T points(Ints indices) const {
        if constexpr (kParts<T> == 1) {
            return lookup_by_point(re_, size_, indices);
        } else {
            return {lookup_by_point(re_, size_, indices), lookup_by_point(im_, size_, indices)};
        }
    }

private:
    alignas(64) float re_[kMaxPoints] = {};
    alignas(64) float im_[kMaxPoints] = {};
    int size_;
};

}  // namespace gr::pfeq::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
