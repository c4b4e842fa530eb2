// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/equalizer.h>

#include <array>
#include <memory>

namespace gr::pfeq::gsm {

constexpr double kSymbolRate = 1625000.0 / 6;
constexpr int kSamplesPerSymbol = 4;
constexpr double kSampleRate = kSymbolRate * kSamplesPerSymbol;
constexpr int kBurstSymbols = 148;
/// The length of the channel, pulse included, in symbols: room for echoes 20 microseconds late.
constexpr int kTaps = 12;
/// The samples, one a symbol, that a burst reaches.
constexpr int kBurstRows = kBurstSymbols + kTaps - 1;
constexpr double kMaxLookback = 30;

/// The numbers are GSMTAP's.
enum BurstType : uint8_t { kFrequencyBurst = 1, kSyncBurst = 3, kNormalBurst = 6, kDummyBurst = 7 };

/// One timeslot of the broadcast carrier.
struct Burst {
    /// The input sample at the middle of its first symbol.
    int64_t position;
    uint32_t frame_number;
    uint8_t timeslot;
    /// A BurstType.
    uint8_t type;
    /// 1 for GMSK, 3 for 8PSK.
    uint8_t bits_per_symbol;
    uint8_t training_sequence;
    uint8_t bsic;
    /// Whether its known symbols stood out of the noise. A frequency burst is not examined.
    bool found;
    /// Of the signal and the noise together, and of the noise, in a band of the symbol rate.
    float power, noise;
    /// The carrier's offset in hertz.
    float carrier;
    /// log P(1) / P(0) for the first kBurstSymbols * bits_per_symbol; the rest are zero.
    std::array<float, 3 * kBurstSymbols> llr;
    /// For a Reequalizer, in timeslot 0 only: the samples, at a power of 1; the upper triangle of
    /// the taps' prior covariance, row by row; and the expected energy of their change.
    std::array<Complex, kBurstRows> samples;
    std::array<Complex, kTaps*(kTaps + 1) / 2> covariance;
    float slope_variance;
};

/// The alphabets of TS 45.004 without their rotation, GMSK being linearised.
Modulation gmsk_alphabet();
Modulation psk8_alphabet();
/// The 26 bits of training sequence 0 to 7 of TS 45.002.
std::vector<uint8_t> training_bits(int sequence);

/// The GSMTAP version 2 header of a burst, as gr-gsm's blocks read it.
std::array<uint8_t, 16> gsmtap_header(const Burst& burst, int arfcn);

struct ReceiverConfig {
    /// Equalizers for the two alphabets that are told kTaps taps and a noise variance of 1, at one
    /// sample a symbol. Null stands for a survivor search.
    std::shared_ptr<Equalizer> gmsk, psk8;
    /// How many seconds before a synchronisation burst are recovered once it is found.
    double lookback = 0.5;
};

/// Finds a broadcast carrier in samples at kSampleRate, follows it, and equalizes every timeslot.
/// The output does not depend on how the input is cut.
class Receiver {
public:
    /// Throws std::invalid_argument, naming the field at fault.
    explicit Receiver(const ReceiverConfig& config = {});
    ~Receiver();

    /// Takes all the samples, and appends the bursts that they complete.
    void process(const Complex* samples, size_t count, std::vector<Burst>& bursts);
    /// Ends the stream: appends the last bursts, and starts afresh.
    void finish(std::vector<Burst>& bursts);

private:
    class Stream;
    const ReceiverConfig config_;
    std::unique_ptr<Stream> stream_;
};

/// Equalizes a normal GMSK burst of timeslot 0 again, with the help of a decoder.
class Reequalizer {
public:
    Reequalizer();
    ~Reequalizer();

    /// Each array has kBurstSymbols soft bits. It fits the channel to what is `believed`, which
    /// includes the last pass, and writes what the samples add to `prior`.
    void equalize(const Burst& burst, const float* believed, const float* prior, float* extrinsic);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace gr::pfeq::gsm
