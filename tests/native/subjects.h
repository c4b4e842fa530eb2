// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

#include "link.h"

namespace gr::pfeq::test {

/// The sizes that every method has.
struct Sizes {
    int particles, lag;
    std::string simd;
};

/// A family of equalizers. Add one to subjects(), and it is held to every property.
struct Subject {
    std::string name;
    /// Draws the rest of the settings, to suit the link.
    std::function<std::shared_ptr<Equalizer>(Draw&, const Link&, const Sizes&)> make;
    /// The largest sizes that it takes, or that are worth its time.
    int taps = kMaxTaps, symbols = 300, particles = kMaxParticles;
    int points = kMaxPoints, transmitters = 1;
};

const std::vector<Subject>& subjects();

FilterConfig filter_for(const Link& link, const Sizes& sizes);
SamplingSearch draw_sampling(Draw& draw);

}  // namespace gr::pfeq::test
