// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/sis.h>

#include <algorithm>

#include "engine/trackers/tracker.h"
#include "model/prior.h"

namespace gr::pfeq {

/// The latest observations. Age 0 is the newest, and those from before the stream are zeros.
class ObservationWindow {
public:
    /// With a `channel_size` other than 0, every observation brings its taps.
    ObservationWindow(int length, int samples_per_symbol, int channel_size)
        : length_(length),
          phases_(samples_per_symbol),
          channel_size_(channel_size),
          samples_(2 * length * phases_),
          taps_(length * channel_size),
          marks_(length) {}

    void clear() {
        std::fill(samples_.begin(), samples_.end(), Complex());
        std::fill(marks_.begin(), marks_.end(), Marks());
        erasures_ = 0;
    }

    void push(const Observation& observation, const Prior& prior) {
        newest_ = newest_ + 1 == length_ ? 0 : newest_ + 1;
        // Samples are kept twice, so that any run of them is contiguous.
        for (int p = 0; p < phases_; ++p) {
            samples_[newest_ * phases_ + p] = samples_[(newest_ + length_) * phases_ + p] =
                observation.erased ? Complex() : observation.samples[p];
        }
        std::copy_n(observation.taps, channel_size_, taps_.begin() + newest_ * channel_size_);
        erasures_ += observation.erased - marks_[newest_].erased;
        marks_[newest_] = {prior, observation.erased};
    }

    /// Its samples run on to the newest.
    Observation at(int age) const {
        const int place = place_of(age);
        return {&samples_[place * phases_], channel_size_ ? &taps_[place * channel_size_] : nullptr,
                marks_[place].erased};
    }

    const Prior& prior(int age) const { return marks_[place_of(age)].prior; }
    int known(int age) const { return prior(age).known; }
    bool has_erasures() const { return erasures_ > 0; }

private:
    struct Marks {
        Prior prior;
        bool erased = false;
    };

    int place_of(int age) const { return newest_ - age + (age > newest_ ? length_ : 0); }

    const int length_, phases_, channel_size_;
    std::vector<Complex> samples_, taps_;
    std::vector<Marks> marks_;
    int newest_ = 0, erasures_ = 0;
};

/// A tracker that sees `delay` symbols beyond the one that it scores.
///
/// TrackedSearch holds its input back to match.
class WindowTracker : public Tracker {
public:
    int delay() const { return delay_; }
    const ObservationWindow& window() const { return window_; }

    /// New taps travel through the window with the samples that they belong to.
    virtual void admit(const Observation& observation, const Prior& prior) {
        if (observation.taps)
            std::copy_n(observation.taps, latest_taps_.size(), latest_taps_.begin());
        window_.push({observation.samples, latest_taps_.data(), observation.erased}, prior);
    }
    /// Forgets the observations, which reset() leaves alone.
    virtual void clear_window() { window_.clear(); }
    /// Shows the weights that score() led to, before they are resampled.
    virtual void see_weights(const float* /*weights*/) {}

protected:
    WindowTracker(int delay, ObservationWindow window)
        : delay_(delay), window_(std::move(window)) {}

    const int delay_;
    ObservationWindow window_;
    /// Empty unless the taps are known.
    std::vector<Complex> latest_taps_;
};

/// A tracker that shows each particle's estimate of the taps.
class EstimatingTracker : public Tracker {
public:
    /// For one vector of particles: a vector of real parts, then of imaginary parts, for each tap
    /// of the first sample of a symbol, then for each tap of the next.
    virtual const float* estimates(int group) const = 0;
    /// Writes the variance of a predicted sample, averaged over the symbols, for the same vector.
    virtual void prediction_variance(int group, float* variances) const = 0;
};

/// In each of these, `config` is a result of resolved(), and config.tracking is not read.
std::unique_ptr<EstimatingTracker> make_tracker(const FilterConfig& config, const RlsTracking& rls);
std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config, const Lookahead& delayed);
std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config,
                                            const PrefilteredTaps& prefiltered);
std::unique_ptr<WindowTracker> make_tracker(const FilterConfig& config, const AdaptiveDfe& dfe);

}  // namespace gr::pfeq
