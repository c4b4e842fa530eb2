// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/trellis.h"

#include <gnuradio/pfeq/trellis.h>

#include <algorithm>

#include "base/require.h"
#include "engine/searches/tracked_search.h"
#include "engine/searches/trellis_search.h"
#include "engine/trackers/lms_tracker.h"

namespace gr::pfeq {
namespace {

/// Into how many subsets a state sorts each of the last symbols, newest first.
std::vector<int> subset_counts(int points, int states) {
    std::vector<int> counts;
    while (states > 1) {
        const int count = std::min(points, states);
        require(states % count == 0 && points % count == 0,
                "states must be a power of the alphabet's " + std::to_string(points) +
                    " points, times a divisor of that number");
        counts.push_back(count);
        states /= count;
    }
    return counts;
}

/// A state's digits are the subsets, the newest symbol's lowest.
int next_state(int state, int label, const std::vector<int>& counts) {
    int next = 0, unit = 1;
    for (int count : counts) {
        next += label % count * unit;
        unit *= count;
        label = state % count;
        state /= count;
    }
    return next;
}

}  // namespace

Trellis::Trellis(const Alphabet& alphabet, int states, int width)
    : parents(size_t{1} * alphabet.size() * width), points(parents.size()) {
    const std::vector<int> counts = subset_counts(alphabet.size(), states);
    std::vector<int> found(states);
    for (int state = 0; state < states; ++state) {
        for (int c = 0; c < alphabet.size(); ++c) {
            // Places count round a ring, so their remainders are subsets of points far apart.
            const int next = next_state(state, alphabet.ring_places()[c], counts);
            const int branch = found[next]++ * width + next;
            parents[branch] = state;
            points[branch] = c;
        }
    }
}

std::shared_ptr<Equalizer> make_equalizer(const TrellisConfig& config) {
    require_range("states", config.states, 1, kMaxParticles);
    const FilterConfig sizes = resolved(
        {config.alphabet, {}, config.samples_per_symbol, config.states, config.lag, config.simd});
    return make_trellis_search(
        sizes, std::visit([&](const auto& tracking) { return make_tracker(sizes, tracking); },
                          config.tracking));
}

}  // namespace gr::pfeq
