// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A source file that opens HWY_NAMESPACE is a kernel. CMake compiles it once for each instruction
// set in PFEQ_TARGETS, with that set as PFEQ_TARGET, and with HWY_ONCE true for one of them.
// Include this before any Highway header.

#if defined(__aarch64__)
// Every 64-bit ARM has NEON, so the compiler's own target will do, and this name is what turns
// Highway's dispatch off. Its NEON would need AES, which some boards lack, and in version 1.0 GCC
// could not construct a struct of its vectors.
#define TOOLCHAIN_MISS_SYS_AUXV_H
// Kernels keep vectors in structs and arrays, which rules out widths unknown when compiling.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#endif
#include <hwy/detect_targets.h>

#ifdef PFEQ_TARGET
#undef HWY_TARGET
#define HWY_TARGET PFEQ_TARGET
#endif

#include <string>

namespace gr::pfeq {

/// `particles`, rounded up to whole vectors of `target`.
int padded_width(const std::string& target, int particles);

/// The place of `target` among the arguments of dispatch().
int simd_target_index(const std::string& target);

template <class Function>
Function* dispatch(const std::string& target, Function* own, decltype(own) avx2, decltype(own) sse4,
                   decltype(own) scalar) {
    // AVX-512 and NEON are the widest wherever they exist, and the widest has HWY_ONCE.
    Function* const table[] = {own, avx2, sse4, own, scalar};
    return table[simd_target_index(target)];
}

}  // namespace gr::pfeq

// clang-format off
/// Under HWY_ONCE, declares the other targets' copies of a kernel's `function`.
#define PFEQ_EXPORT(function)                                        \
    namespace N_AVX2 { decltype(HWY_NAMESPACE::function) function; } \
    namespace N_SSE4 { decltype(HWY_NAMESPACE::function) function; } \
    namespace N_SCALAR { decltype(HWY_NAMESPACE::function) function; }

#define PFEQ_COPY(set, function) [] {                                           \
    if constexpr (((PFEQ_TARGETS) & HWY_##set) != 0) return &N_##set::function; \
    else return nullptr; }()


/// The copy of `function` that was compiled for `target`, a result of choose_simd_target(). Each
/// equalizer has its own target, where Highway's dispatch would have one for the process.
#define PFEQ_DISPATCH(target, function)                                   \
    dispatch(target, &HWY_NAMESPACE::function, PFEQ_COPY(AVX2, function), \
             PFEQ_COPY(SSE4, function), PFEQ_COPY(SCALAR, function))

/// After a kernel, defines the factory `name` that a header declares. It runs the copy of
/// `function` for config.simd, and owns what that returns.
#if HWY_ONCE
#define PFEQ_FACTORY(function, name, parameters, arguments)                                  \
    namespace gr::pfeq {                                                                     \
        PFEQ_EXPORT(function)                                                                \
        auto name parameters -> decltype(name arguments) {                                   \
            return decltype(name arguments)(PFEQ_DISPATCH(config.simd, function) arguments); \
        }                                                                                    \
    }
#else
#define PFEQ_FACTORY(...)
#endif
// clang-format on
