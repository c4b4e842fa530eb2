// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::pfeq {

/// The instruction sets that this build has and this processor can run, widest first.
/// The names are "avx512", "avx2", "sse4", "neon" and "scalar".
std::vector<std::string> simd_targets();

/// The target that runs `particles` particles: `requested`, or the fastest if that is empty.
/// The environment variable PFEQ_SIMD stands in for an empty request.
std::string choose_simd_target(const std::string& requested, int particles);

}  // namespace gr::pfeq
