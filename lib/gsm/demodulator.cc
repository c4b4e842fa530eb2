// SPDX-License-Identifier: GPL-3.0-or-later
#include "gsm/demodulator.h"

#include <gnuradio/pfeq/particle_filter.h>

#include <optional>

#include "engine/require.h"

namespace gr::pfeq::gsm {
namespace {

/// The evidence at which a burst counts as found: about what 26 symbols give at an SNR of -1 dB.
constexpr float kFound = 6;
/// The evidence that it takes to believe in a change of modulation, or of training sequence.
constexpr float kOtherModulation = 4, kOtherSequence = 12;
/// A fit this good leaves no room for another training sequence.
constexpr float kConvincing = 30;
constexpr int kMostRounds = 3;
/// The share of the power by which a fading channel may stray from its training's estimate.
constexpr float kUnseenFading = 0.005f;

std::shared_ptr<Equalizer> checked_search(std::shared_ptr<Equalizer> search,
                                          const Alphabet& alphabet) {
    if (!search) {
        const bool binary = alphabet.size() == 2;
        const FilterConfig config{
            alphabet, KnownTaps{std::vector<Complex>(kTaps, 1), 1}, 1, binary ? 8 : 16, 32, ""};
        return make_equalizer(config, SurvivorSearch{binary ? 6 : 5, false});
    }
    const StreamShape shape = search->shape();
    require(shape.channel_size == kTaps && shape.samples_per_symbol == 1 &&
                search->alphabet().values() == alphabet.values(),
            "a GSM receiver's equalizers need its alphabets, 12 taps and 1 sample a symbol");
    return search;
}

/// All of a dummy burst is known, so it shows far more clearly than a training sequence.
std::optional<BurstChannel> as_dummy(const Received& samples, const ChannelEstimator& estimator) {
    const Symbols& symbols = dummy_format().symbols;
    float explained = 0;
    for (int i = 0; i < kTaps; ++i) {
        explained += std::norm(correlate(&samples[i], symbols.data(), kBurstSymbols));
    }
    // Random data give kTaps / kBurstSymbols.
    if (explained < 0.25f * kBurstSymbols * kBurstSymbols) return std::nullopt;
    const BurstChannel rough = estimator.from_symbols(symbols, 0.1f);
    if (rough.noise > 0.7f) return std::nullopt;
    return estimator.from_symbols(symbols, rough.noise);
}

/// Removing the carrier has made a tone of the offset. It is measured on what the symbols leave,
/// because they have a mean of their own.
Complex constant_offset(const Received& residual, double carrier) {
    const Complex step(std::polar(1.0, 2 * M_PI * carrier / kSymbolRate));
    Complex sum = 0;
    for (int k = kBurstSymbols - 1; k >= 0; --k) {
        sum = sum * step + (k < kFirstFullRow ? 0 : residual[k]);
    }
    return sum / static_cast<float>(kFullRows);
}

void follow(float& average, float value, float gain) {
    average += average > 0 ? gain * (value - average) : value;
}

}  // namespace

Demodulator::Demodulator(const ReceiverConfig& config)
    : gmsk_(checked_search(config.gmsk, gmsk_alphabet())),
      psk8_(checked_search(config.psk8, psk8_alphabet())) {}

Demodulator::Choice Demodulator::classify(const Received& samples,
                                          const ChannelEstimator& estimator,
                                          const BurstFormat* last, const Burst& burst) {
    if (burst.type == kSyncBurst) return {&sync_format(), estimator.from_training(sync_format())};
    if (const auto channel = as_dummy(samples, estimator)) {
        return {&dummy_format(), {*channel, kConvincing}};
    }
    // The control channels must use the cell's colour code. Other timeslots nearly always do.
    const int colour = burst.bsic % kTrainingSequences;
    const BurstFormat& expected = last ? *last : normal_format(colour, 1);
    Choice best{&expected, estimator.from_training(expected)};
    float best_score = best.fit.evidence;
    const auto consider = [&](int sequence) {
        const bool usual = sequence == expected.training_sequence || sequence == colour;
        for (int bits : {1, 3}) {
            const BurstFormat& format = normal_format(sequence, bits);
            if (&format == &expected) continue;
            const auto fit = estimator.from_training(format);
            const float score = fit.evidence - (usual ? 0 : kOtherSequence) -
                                (bits > expected.bits_per_symbol ? kOtherModulation : 0);
            if (score > best_score) {
                best = {&format, fit};
                best_score = score;
            }
        }
    };
    consider(expected.training_sequence);
    if (burst.timeslot != 0 && best_score < (last ? kFound : kConvincing)) {
        for (int sequence = 0; sequence < kTrainingSequences; ++sequence) {
            if (sequence != expected.training_sequence) consider(sequence);
        }
    }
    return best;
}

BurstChannel Demodulator::equalize(const Received& samples, const ChannelEstimator& estimator,
                                   const Choice& choice, Symbols& means, float* llr) {
    const BurstFormat& format = *choice.format;
    BurstEqualizer& equalizer = format.bits_per_symbol == 1 ? gmsk_ : psk8_;
    equalizer.write_known(format, llr);
    BurstChannel channel = choice.fit.channel;
    if (format.type == kDummyBurst) return channel;

    channel.noise += kUnseenFading;
    equalizer.equalize(samples, format, channel, means, llr);
    for (int round = 1; round < kMostRounds; ++round) {
        channel = estimator.from_symbols(means, channel.noise);
        Symbols before = means;
        equalizer.equalize(samples, format, channel, means, llr);
        // Another round is worth its cost only if this one changed about a symbol or more.
        for (int n = 0; n < kBurstSymbols; ++n) before[n] -= means[n];
        if (energy(before.data(), kBurstSymbols) < (format.bits_per_symbol == 1 ? 3 : 0.4f)) break;
    }
    return channel;
}

Deviation Demodulator::demodulate(Received samples, Experience& experience, Burst& burst) {
    const float power = energy(&samples[kCentreTap], kBurstSymbols) / kBurstSymbols;
    burst.power = burst.noise = power;
    burst.bits_per_symbol = 1;
    if (burst.type == kFrequencyBurst) std::fill_n(burst.llr.begin(), kBurstSymbols, -kMaxLlr);
    if (burst.type == kFrequencyBurst || !(power > 1e-30f)) return {};
    const float scale = 1 / std::sqrt(power);
    for (Complex& sample : samples) sample *= scale;

    Experience::Timeslot& slot = experience.slots[burst.timeslot];
    const float noise = slot.noise > 0 ? slot.noise : experience.noise;
    const float usual_power = slot.power / power;
    const ChannelEstimator estimator(samples, experience.profile.covariance(burst.timeslot),
                                     noise > 0 ? noise / power : 0.1f, usual_power);
    const Choice choice = classify(samples, estimator, slot.format, burst);
    Symbols means = choice.format->symbols;
    const BurstChannel channel = equalize(samples, estimator, choice, means, burst.llr.data());

    burst.type = choice.format->type;
    burst.bits_per_symbol = static_cast<uint8_t>(choice.format->bits_per_symbol);
    burst.training_sequence = static_cast<uint8_t>(choice.format->training_sequence);
    burst.found = choice.fit.evidence > kFound;
    burst.noise = experience.noise = channel.noise * power;
    // The limits keep one burst of interference from lingering in the averages.
    slot.noise = std::min(slot.noise, 10 * burst.noise);
    slot.power = std::min(slot.power, 1000 * power);
    follow(slot.noise, burst.noise, 0.25f);
    follow(slot.power, power, 0.1f);
    if (!burst.found) return {};

    if (burst.type == kNormalBurst) slot.format = choice.format;
    experience.profile.learn(burst.timeslot, channel.taps);
    // A faded burst has a wild phase, and gets less say.
    const double turn = correlate(channel.slope.data(), channel.taps.data(), kTaps).imag() /
                        std::max({channel.power(), std::min(usual_power, 4.0f) / 2, 0.1f});
    return {channel.delay() * kSamplesPerSymbol, turn * kSymbolRate / (M_PI * kBurstSymbols),
 constant_offset(channel.residual(samples, means), burst.carrier) / scale};
}

}  // namespace gr::pfeq::gsm
