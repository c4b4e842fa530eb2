// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gsm/burst_equalizer.h"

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

    /// `burst` comes with its timeslot, carrier and BSIC, and the type that the frame calls for. This fills
    /// in what the samples show.
    Deviation demodulate(Received samples, Experience& experience, Burst& burst);

private:
    struct Choice {
        const BurstFormat* format;
        ChannelEstimator::Fit fit;
    };

    static Choice classify(const Received& samples, const ChannelEstimator& estimator,
                           const BurstFormat* last, const Burst& burst);
    BurstChannel equalize(const Received& samples, const ChannelEstimator& estimator,
                          const Choice& choice, Symbols& means, float* llr);

    BurstEqualizer gmsk_, psk8_;
};

}  // namespace gr::pfeq::gsm
