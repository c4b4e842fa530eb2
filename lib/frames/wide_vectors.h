// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops here are plain enough for the compiler to vectorise. This has it make a second copy of
// a function for processors with 256-bit vectors, chosen when the library loads. GCC cannot carry
// an exception out of such a function, so it must not check its arguments.
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__)
#define PFEQ_WIDE_VECTORS __attribute__((target_clones("fma", "default"), flatten))
#else
#define PFEQ_WIDE_VECTORS
#endif
