// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Include this before any Highway header: it chooses the targets to compile.
//
// Kernels keep vectors in structs and arrays, which rules out the targets whose width is not known
// when compiling. The others that are left out add build time and little speed.
#if defined(__aarch64__)
// Every 64-bit ARM has NEON, so the compiler's own target will do, and this name is what turns
// Highway's dispatch off. Its NEON would need AES, which some boards lack, and in version 1.0 GCC
// could not construct a struct of its vectors.
#define TOOLCHAIN_MISS_SYS_AUXV_H
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#define PFEQ_CHOOSE_NEON(function) &HWY_STATIC_DISPATCH(function)
#else
#define PFEQ_CHOOSE_NEON(function) nullptr
#endif
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | HWY_SSE4 | HWY_SCALAR))
#endif
#define HWY_COMPILE_ALL_ATTAINABLE
// Newer compilers would get, in place of the scalar target, one whose vectors are padded.
#define HWY_BROKEN_EMU128 1

#include <string>

namespace gr::pfeq {

/// How many floats a vector of `target` holds.
int simd_lanes(const std::string& target);

/// `particles`, rounded up to whole vectors of `target`.
int padded_width(const std::string& target, int particles);

/// The place of `target` among the arguments of PFEQ_DISPATCH's table.
int simd_target_index(const std::string& target);

template <class Function>
Function* dispatch(const std::string& target, Function* scalar, decltype(scalar) neon,
                   decltype(scalar) sse4, decltype(scalar) avx2, decltype(scalar) avx512) {
    Function* const table[] = {avx512, avx2, sse4, neon, scalar};
    return table[simd_target_index(target)];
}

}  // namespace gr::pfeq

/// The copy of `function` that was compiled for `target`, a result of choose_simd_target(). Each
/// equalizer has its own target, where Highway's dispatch would have one for the process.
#define PFEQ_DISPATCH(target, function)                                                     \
    ::gr::pfeq::dispatch(target, HWY_CHOOSE_FALLBACK(function), PFEQ_CHOOSE_NEON(function), \
                         HWY_CHOOSE_SSE4(function), HWY_CHOOSE_AVX2(function),              \
                         HWY_CHOOSE_AVX3(function))
