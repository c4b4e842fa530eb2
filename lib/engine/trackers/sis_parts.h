// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/sis.h>

#include "engine/trackers/window_tracker.h"

// In each of these, `config` is a result of resolved(), and config.tracking is not read.

namespace gr::pfeq {

/// A tracker that shows each particle's estimate of the taps.
class EstimatingTracker : public Tracker {
public:
    /// For one vector of particles: a vector of real parts, then of imaginary parts, for each tap
    /// of the first sample of a symbol, then for each tap of the next.
    virtual const float* estimates(int group) const = 0;
    /// Writes the variance of a predicted sample, averaged over the symbols, for the same vector.
    virtual void prediction_variance(int group, float* variances) const = 0;
};

std::unique_ptr<EstimatingTracker> make_tracker(const FilterConfig& config, const RlsTracking& rls);
std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config, const Lookahead& delayed);
std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config,
                                            const PrefilteredTaps& prefiltered);
std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config, const AdaptiveDfe& dfe);

/// The sampling search in either form. It runs a WindowTracker behind its input.
std::shared_ptr<Equalizer> make_search(const FilterConfig& config, const SamplingSearch& search,
                                       std::optional<double> max_log_gamma,
                                       std::unique_ptr<Tracker> tracker);

}  // namespace gr::pfeq
