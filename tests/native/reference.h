// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link.h"

// The filters as a textbook writes them: double precision, whole matrices, the usual AR state, and
// sums carried forwards. The engine does none of these, so the two share no mistake.

namespace gr::pfeq::test {

/// What is believed after one more symbol's samples.
struct Belief {
    double evidence, effective_size;
    std::vector<std::complex<double>> channel;
    /// About every symbol so far: its mean, and the probability that each of its bits is 1.
    std::vector<std::complex<double>> symbols;
    std::vector<double> ones;
};

/// The survivor search. With particles for every sequence and no merging, the exact posterior.
///
/// It stops short of the first choice that is too close for single precision to make alike.
std::vector<Belief> reference(const Link& link, const FilterConfig& config,
                              const SurvivorSearch& search);

}  // namespace gr::pfeq::test
