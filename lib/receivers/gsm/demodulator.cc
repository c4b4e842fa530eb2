// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/demodulator.h"

#include <gnuradio/pfeq/particle_filter.h>

#include "base/require.h"

namespace gr::pfeq::gsm {
namespace {

/// The evidence at which a burst counts as found: about what 26 symbols give at an SNR of -1 dB.
constexpr float kFound = 6;
/// The evidence that it takes to believe in a change of modulation, or of training sequence.
constexpr float kOtherModulation = 4, kOtherSequence = 12;
/// A fit this good leaves no room for another format.
constexpr float kConvincing = 30;
/// Added to Experience::fading, for the carrier loop's jitter.
constexpr float kLeastFading = 0.003f;
constexpr int kMostRounds = 3;
/// The rows left out at each end, step by step, while a fast channel is followed outwards.
constexpr int kMargins[] = {52, 42, 28, 14, 0};

/// The change of the channel, as a share of its power, that puts decisions at risk.
float tolerance(const BurstFormat& format) {
    return format.bits_per_symbol == 1 ? 0.25f : 0.025f;
}

std::shared_ptr<Equalizer> checked_search(std::shared_ptr<Equalizer> search,
                                          const Modulation& alphabet) {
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

/// All of a dummy burst is known, so it shows far more clearly than a training sequence.
std::optional<BurstChannel> Demodulator::fit_dummy(const ChannelEstimator& estimator) {
    const Symbols& symbols = dummy_format().symbols;
    float explained = 0;
    for (int i = 0; i < kTaps; ++i) {
        explained += std::norm(correlate(&samples_[i], symbols.data(), kBurstSymbols));
    }
    // Random data give kTaps / kBurstSymbols.
    if (explained < 0.25f * kBurstSymbols * kBurstSymbols) return std::nullopt;
    const BurstChannel rough = estimator.from_symbols(symbols, 0.1f, residual_);
    if (rough.noise > 0.7f) return std::nullopt;
    return estimator.from_symbols(symbols, rough.noise, residual_);
}

Demodulator::Choice Demodulator::classify(const ChannelEstimator& estimator,
                                          const BurstFormat* last, const Burst& burst) {
    if (burst.type == kSyncBurst) return {&sync_format(), estimator.from_training(sync_format())};
    if (const auto channel = fit_dummy(estimator)) {
        return {&dummy_format(), {*channel, kConvincing}};
    }
    // The control channels must use the cell's colour code. Other timeslots nearly always do.
    const int colour = burst.bsic % kTrainingSequences;
    const BurstFormat& expected = last ? *last : normal_format(colour, 1);
    Choice best{&expected, estimator.from_training(expected)};
    float best_score = best.fit.evidence;
    if (last && best_score > kConvincing) return best;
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
    // An empty timeslot would pay for the full search in every frame.
    const bool due = !last || burst.frame_number % 4 == 0;
    if (burst.timeslot != 0 && due && best_score < kConvincing) {
        for (int sequence = 0; sequence < kTrainingSequences; ++sequence) {
            if (sequence != expected.training_sequence) consider(sequence);
        }
    }
    return best;
}

BurstChannel Demodulator::equalize(const ChannelEstimator& estimator, const Choice& choice,
                                   float* llr) {
    const BurstFormat& format = *choice.format;
    BurstEqualizer& equalizer = format.bits_per_symbol == 1 ? gmsk_ : psk8_;
    equalizer.write_known(format, llr);
    BurstChannel channel = choice.fit.channel;
    if (format.type == kDummyBurst) return channel;

    // What the training cannot show of the fading counts as noise at first.
    const bool fast = estimator.slope_variance() > tolerance(format);
    channel.noise += std::min(estimator.slope_variance(), tolerance(format)) / 4;
    Symbols means;
    equalizer.equalize(samples_, format, channel, means, llr);
    // In a deep fade the phase may reverse within the burst, and decisions far out mislead.
    for (int step = 0; kMargins[step] > 0; ++step) {
        const float reach = 1 - 2.0f * kMargins[step + 1] / kFullRows;
        if (estimator.slope_variance() * reach * reach < tolerance(format) / 2) continue;
        channel = estimator.from_symbols(means, channel.noise, residual_, kMargins[step]);
        equalizer.equalize(samples_, format, channel, means, llr);
    }
    for (int round = 1; round < kMostRounds; ++round) {
        const float assumed_noise = channel.noise;
        channel = estimator.from_symbols(means, channel.noise, residual_);
        const float variances = kBurstSymbols - energy(means.data(), kBurstSymbols);
        const bool as_assumed = channel.noise < 1.5f * assumed_noise &&
                                energy(channel.slope.data(), kTaps) < tolerance(format) / 2;
        if (as_assumed && variances < 0.01f && !fast) break;

        Symbols change = means;
        const Whitened white = whiten(samples_, channel, residual_);
        equalizer.equalize(white.samples, format, white.channel, means, llr);
        // Another round is worth its cost only if this one changed about a symbol or more.
        for (int n = 0; n < kBurstSymbols; ++n) change[n] -= means[n];
        if (energy(change.data(), kBurstSymbols) < 12 * tolerance(format)) break;
    }
    return channel;
}

Deviation Demodulator::demodulate(const Received& samples, Experience& experience, Burst& burst) {
    const float power = energy(&samples[kCentreTap], kBurstSymbols) / kBurstSymbols;
    burst.power = burst.noise = power;
    burst.bits_per_symbol = 1;
    if (burst.type == kFrequencyBurst) std::fill_n(burst.llr.begin(), kBurstSymbols, -kMaxLlr);
    if (burst.type == kFrequencyBurst || !(power > 1e-30f)) return {};
    const float scale = 1 / std::sqrt(power);
    for (int k = 0; k < kBurstRows; ++k) samples_[k] = samples[k] * scale;

    Experience::Timeslot& slot = experience.slots[burst.timeslot];
    const float noise = slot.noise > 0 ? slot.noise : experience.noise;
    // A channel in a fade changes as fast as ever.
    const float usual_power = std::clamp(slot.power / power, 1.0f, 100.0f);
    const BandMatrix covariance = experience.profile.covariance(burst.timeslot);
    const ChannelEstimator estimator(samples_, covariance, noise > 0 ? noise / power : 0.1f,
                                     (kLeastFading + 1.5f * experience.fading) * usual_power);
    if (burst.timeslot == 0) {
        burst.samples = samples_;
        burst.slope_variance = estimator.slope_variance();
        auto entry = burst.covariance.begin();
        for (int i = 0; i < kTaps; ++i) {
            for (int d = 0; i + d < kTaps; ++d) *entry++ = Complex(covariance.row(i)[d]);
        }
    }
    const Choice choice = classify(estimator, slot.format, burst);
    const BurstChannel channel = equalize(estimator, choice, burst.llr.data());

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
    const float fading = energy(channel.slope.data(), kTaps) / usual_power;
    follow(experience.fading, std::min(fading, 0.5f), 1.0f / 32);
    // A faded burst has a wild phase, and counts for less.
    const double turn = correlate(channel.slope.data(), channel.taps.data(), kTaps).imag() /
                        std::max({channel.power(), std::min(usual_power, 4.0f) / 2, 0.1f});
    return {channel.delay() * kSamplesPerSymbol, turn * kSymbolRate / (M_PI * kBurstSymbols),
            constant_offset(residual_, burst.carrier) / scale};
}

struct Reequalizer::State {
    BurstEqualizer equalizer{checked_search(nullptr, gmsk_alphabet())};
    const Modulation alphabet = gmsk_alphabet();
};

Reequalizer::Reequalizer() : state_(std::make_unique<State>()) {}

Reequalizer::~Reequalizer() = default;

void Reequalizer::equalize(const Burst& burst, const float* believed, const float* prior,
                           float* extrinsic) {
    std::fill_n(extrinsic, kBurstSymbols, 0.0f);
    if (!(burst.slope_variance > 0)) return;  // It has no samples.
    const BurstFormat& format = normal_format(burst.training_sequence % kTrainingSequences, 1);
    BandMatrix covariance(kTaps);
    auto entry = burst.covariance.begin();
    for (int i = 0; i < kTaps; ++i) {
        for (int d = 0; i + d < kTaps; ++d) covariance.row(i)[d] = *entry++;
    }
    const Complex one = state_->alphabet.points()[state_->alphabet.values()[1]];
    Symbols means = format.symbols;
    float told[kBurstSymbols];
    for (int n = 0; n < kBurstSymbols; ++n) {
        if (means[n] == Complex{}) means[n] = std::tanh(believed[n] / 2) * one * format.turn(n);
        extrinsic[n] = told[n] = std::clamp(prior[n], -kMaxLlr / 2, kMaxLlr / 2);
    }
    const float noise = burst.noise / burst.power;
    const ChannelEstimator estimator(burst.samples, covariance, noise, burst.slope_variance);
    Received residual;
    const BurstChannel channel = estimator.from_symbols(means, noise, residual);
    const Whitened white = whiten(burst.samples, channel, residual);
    state_->equalizer.equalize(white.samples, format, white.channel, means, extrinsic, told);
    for (int n = 0; n < kBurstSymbols; ++n) extrinsic[n] -= told[n];
}

}  // namespace gr::pfeq::gsm
