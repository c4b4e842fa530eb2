// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <optional>

#include "engine/trackers/tracker.h"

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

    void push(const Observation& observation, int known) {
        newest_ = newest_ + 1 == length_ ? 0 : newest_ + 1;
        // Samples are kept twice, so that any run of them is contiguous.
        for (int p = 0; p < phases_; ++p) {
            samples_[newest_ * phases_ + p] = samples_[(newest_ + length_) * phases_ + p] =
                observation.erased ? Complex() : observation.samples[p];
        }
        std::copy_n(observation.taps, channel_size_, taps_.begin() + newest_ * channel_size_);
        erasures_ += observation.erased - marks_[newest_].erased;
        marks_[newest_] = {known, observation.erased};
    }

    /// Its samples run on to the newest.
    Observation at(int age) const {
        const int place = place_of(age);
        return {&samples_[place * phases_], channel_size_ ? &taps_[place * channel_size_] : nullptr,
                marks_[place].erased};
    }

    int known(int age) const { return marks_[place_of(age)].known; }
    bool has_erasures() const { return erasures_ > 0; }

private:
    struct Marks {
        int known = kUnknown;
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
/// The search passes its input through a WindowFeed.
class WindowTracker : public Tracker {
public:
    int delay() const { return delay_; }
    const ObservationWindow& window() const { return window_; }

    virtual void admit(const Observation& observation, int known) = 0;
    /// Forgets the observations, which reset() leaves alone.
    virtual void clear_window() { window_.clear(); }
    /// Shows the weights that score() led to, before they are resampled.
    virtual void see_weights(const float* /*weights*/) {}

protected:
    WindowTracker(int delay, ObservationWindow window)
        : delay_(delay), window_(std::move(window)) {}

    const int delay_;
    ObservationWindow window_;
};

/// Holds a search's input back until its tracker has seen far enough beyond it.
class WindowFeed {
public:
    struct Symbol {
        Observation observation;
        int known;
    };

    /// Null is a tracker without a window, for which nothing is held back.
    explicit WindowFeed(WindowTracker* tracker) : tracker_(tracker) {}

    int delay() const { return tracker_ ? tracker_->delay() : 0; }

    void restart() {
        if (tracker_) tracker_->clear_window();
        held_ = 0;
    }

    /// The symbol that is now due to be scored. There is none while the window fills.
    std::optional<Symbol> admit(const Observation& observation, int known) {
        if (!tracker_) return Symbol{observation, known};
        tracker_->admit(observation, known);
        if (held_ < delay()) {
            ++held_;
            return std::nullopt;
        }
        return Symbol{tracker_->window().at(delay()), tracker_->window().known(delay())};
    }

    void show_weights(const float* weights) {
        if (tracker_) tracker_->see_weights(weights);
    }

    /// Admitting this delay() times brings out all that is held.
    static Observation padding() {
        static constexpr Complex kNothing[kMaxSamplesPerSymbol] = {};
        return {kNothing, nullptr, true};
    }

private:
    WindowTracker* const tracker_;
    int held_ = 0;
};

}  // namespace gr::pfeq
