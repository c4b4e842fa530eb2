// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gr::pfeq {

/// While it lives, this thread rounds denormal numbers to zero. Silence decays into them, and many
/// processors take a hundred times as long over each.
class FlushDenormals {
public:
    FlushDenormals() : saved_(read()) { write(saved_ | kFlushBits); }
    ~FlushDenormals() { write(saved_); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
#if defined(__x86_64__)
    static constexpr uint64_t kFlushBits = 0x8040;  // Flush to zero; denormals are zero.
    static uint64_t read() { return _mm_getcsr(); }
    static void write(uint64_t control) { _mm_setcsr(static_cast<unsigned>(control)); }
#elif defined(__aarch64__)
    static constexpr uint64_t kFlushBits = 1 << 24;
    static uint64_t read() {
        uint64_t control;
        asm volatile("mrs %0, fpcr" : "=r"(control));
        return control;
    }
    static void write(uint64_t control) { asm volatile("msr fpcr, %0" : : "r"(control)); }
#else
    static constexpr uint64_t kFlushBits = 0;
    static uint64_t read() { return 0; }
    static void write(uint64_t) {}
#endif
    uint64_t saved_;
};

}  // namespace gr::pfeq
