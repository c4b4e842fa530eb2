// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/run.h"

namespace gr::pfeq {

/// Up to `count` carrier offsets, likeliest first, within config.max_frequency. Raising the samples
/// to the power of the alphabet's symmetry leaves a spectral line, which multipath can hide.
std::vector<double> guess_carriers(const SelfTuningConfig& config, const SampleHistory& history,
                                   Position from, int count);

/// Of the offsets that the alphabet's symmetry makes alike, the one that the spectrum is centred
/// on.
double resolve_carrier(const SelfTuningConfig& config, const SampleHistory& history, Position from,
                       double frequency);

}  // namespace gr::pfeq
