// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/particle_filter.h>

#include <optional>

namespace gr::pfeq {

/// A good limit on `particles` where survivors live on demand. Few symbols need more.
constexpr int kMostSurvivors = 1024;

/// An equalizer with Kalman tracking that learns whatever is left out here, and follows it.
struct SelfTuningConfig {
    /// Its `tracking` is a KalmanTracking, of whose model only the likelihood's scale and the
    /// impulses are used.
    FilterConfig filter;
    /// A SurvivorSearch keeps survivors on demand, up to `filter.particles`. Its merge_depth counts
    /// from the end of the channel, whose length changes.
    std::variant<SurvivorSearch, SamplingSearch> search;

    /// The longest channel to consider. The channel output is padded with zeros to this length.
    int max_taps = 12;
    /// Whether the channel has exactly `max_taps` taps of equal power, so that with the noise and
    /// the fading given, only the level is left to measure.
    bool equal_taps = false;
    std::vector<double> tap_powers;
    std::optional<double> noise_variance;
    std::vector<double> ar;

    /// Above 0: find and follow a carrier offset up to this many cycles a symbol.
    double max_frequency = 0;
    /// Not needed: the taps slide with any small clock error. BlindReceiver corrects one.
    double max_clock_error = 0;
    /// Whether symbol k is the one that first shows in the samples of symbol k, even at the price
    /// of a slip when an earlier path comes to light. Otherwise the count never slips.
    bool align_to_first_path = true;
};

/// Throws std::invalid_argument, naming the field at fault.
std::shared_ptr<Equalizer> make_equalizer(const SelfTuningConfig& config);

}  // namespace gr::pfeq
