// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstring>

// For loops that are plain enough for the compiler to vectorise: this has it make a second copy of
// a function for processors with 256-bit vectors, chosen when the library loads. GCC cannot carry
// an exception out of such a function, so it must not check its arguments.
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__)
#define PFEQ_WIDE_VECTORS __attribute__((target_clones("fma", "default"), flatten))
#else
#define PFEQ_WIDE_VECTORS
#endif

namespace gr::pfeq {

constexpr int kGroup = 4;
/// The vector that every processor has, for the loops that compilers do not vectorise well.
using Group = float __attribute__((vector_size(kGroup * sizeof(float))));
/// The same in either precision, at any address.
template <class Real>
using GroupOf
    [[gnu::vector_size(kGroup * sizeof(Real)), gnu::aligned(sizeof(Real)), gnu::may_alias]] = Real;

inline Group group_at(const float& first) {
    Group group;
    std::memcpy(&group, &first, sizeof(group));
    return group;
}

}  // namespace gr::pfeq
