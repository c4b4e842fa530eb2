// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

#include "receivers/gsm/burst_equalizer.h"

namespace gr::pfeq::gsm {

/// What earlier bursts have shown of a carrier. Powers are in the units of the input.
struct Experience {
    struct Timeslot {
        /// Zero until the first burst.
        float noise = 0, power = 0;
        /// Of the last normal burst that was found, or null.
        const BurstFormat* format = nullptr;
    };

    DelayProfile profile;
    std::array<Timeslot, kTimeslots> slots;
    /// The latest of any timeslot.
    float noise = 0;
    /// The mean energy of BurstChannel::slope over the mean power. It starts at an RMS Doppler
    /// shift of 130 Hz.
    float fading = 0.05f;
};

/// How far a burst lay from where it was expected.
struct Deviation {
    /// In samples and in hertz.
    double delay = 0, carrier = 0;
    /// What is left of the radio's constant offset.
    Complex offset;
};

/// Tells what kind of burst a timeslot holds, and estimates its channel and its data in turns.
class Demodulator {
public:
    explicit Demodulator(const ReceiverConfig& config);

    /// `burst` comes with its timeslot, carrier and BSIC, and the type that the frame calls for.
    /// This fills in what the samples show.
    Deviation demodulate(const Received& samples, Experience& experience, Burst& burst);

private:
    struct Choice {
        const BurstFormat* format;
        ChannelEstimator::Fit fit;
    };

    Choice classify(const ChannelEstimator& estimator, const BurstFormat* last, const Burst& burst);
    std::optional<BurstChannel> fit_dummy(const ChannelEstimator& estimator);
    BurstChannel equalize(const ChannelEstimator& estimator, const Choice& choice, float* llr);

    BurstEqualizer gmsk_, psk8_;
    /// The burst in hand, and what the latest estimate leaves of it.
    Received samples_, residual_;
};

}  // namespace gr::pfeq::gsm
