// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"

#include <gnuradio/pfeq/simd_target.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cstdlib>

#include "base/require.h"

namespace gr::pfeq {
namespace {

struct Target {
    const char* name;
    int64_t highway_bit;
    int lanes;
};

constexpr int64_t kNeon = HWY_ARCH_ARM_A64 ? HWY_STATIC_TARGET : 0;
constexpr Target kTargets[] = {{"avx512", HWY_AVX3, 16},
                               {"avx2", HWY_AVX2, 8},
                               {"sse4", HWY_SSE4, 4},
                               {"neon", kNeon, 4},
                               {"scalar", HWY_SCALAR, 1}};

}  // namespace

std::vector<std::string> simd_targets() {
    static const int64_t usable = (hwy::SupportedTargets() | kNeon | HWY_SCALAR) & (PFEQ_TARGETS);
    std::vector<std::string> names;
    for (const Target& target : kTargets) {
        if (usable & target.highway_bit) names.push_back(target.name);
    }
    return names;
}

std::string choose_simd_target(const std::string& requested, int particles) {
    const std::vector<std::string> usable = simd_targets();
    require(!usable.empty(),
            "this build has no code for this processor; run scripts/setup here, or build with the "
            "default PFEQ_SIMD");
    const char* from_environment = std::getenv("PFEQ_SIMD");
    const std::string name = requested.empty() && from_environment ? from_environment : requested;
    if (name.empty()) {
        // Lanes are particles, and half-empty vectors would only double the children to rank.
        const bool narrower = particles <= 8 && usable.size() > 1 && usable[1] == "avx2";
        return usable[narrower];
    }
    std::string choices;
    for (const std::string& choice : usable) choices += (choices.empty() ? "" : ", ") + choice;
    require(std::find(usable.begin(), usable.end(), name) != usable.end(),
            "this build cannot run the SIMD target '" + name + "' here; choose from " + choices +
                ", or build them all with scripts/setup --test");
    return name;
}

int simd_target_index(const std::string& target) {
    int index = 0;
    while (kTargets[index].lanes > 1 && target != kTargets[index].name) ++index;
    return index;
}

int padded_width(const std::string& target, int particles) {
    const int lanes = kTargets[simd_target_index(target)].lanes;
    return (particles + lanes - 1) / lanes * lanes;
}

}  // namespace gr::pfeq
