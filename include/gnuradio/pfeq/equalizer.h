// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/channel_model.h>
#include <gnuradio/pfeq/modulation.h>

#include <cstddef>
#include <string>
#include <vector>

namespace gr::pfeq {

constexpr int kMaxParticles = 4096;
constexpr int kMaxLag = 256;
/// Soft bits are clipped to this size.
constexpr float kMaxLlr = 30.0f;
/// In Input::known, a symbol that the receiver does not know.
constexpr int8_t kUnknown = -1;

/// The next whole symbols of a stream.
struct Input {
    /// count * samples_per_symbol values. One that is not finite erases its symbol's samples.
    const Complex* samples = nullptr;
    size_t count = 0;
    /// Optional: for each symbol, the index of the point that was sent, or kUnknown. Points from
    /// number 128 on need `known_symbols`.
    const int8_t* known = nullptr;
    /// Optional: count * channel_size true taps, for an equalizer that is told its channel.
    const Complex* taps = nullptr;
    /// Optional, and goes before `known`: each symbol in the units of the points and without the
    /// modulation's turn, or NaN where unknown. It need not be a point; the bits that come out for
    /// it are then the nearest point's.
    const Complex* known_symbols = nullptr;
    /// Optional: log P(1) / P(0) for each data bit, as believed beforehand. Results::llr includes
    /// it. An equalizer without a search throws std::invalid_argument.
    const float* prior = nullptr;
};

/// What an equalizer takes in and gives out for each symbol.
struct StreamShape {
    int samples_per_symbol = 1;
    int bits_per_symbol = 1;
    /// With one set of taps for each sample of a symbol, tap i of sample p is at
    /// i * samples_per_symbol + p: the impulse response in order of time.
    int channel_size = 1;
    /// The most symbols that may have gone in and not yet come out.
    int max_delay = 0;
    /// With several, a symbol is a row: one entry of Input::known and of Results::symbols for each.
    int transmitters = 1;
};

/// What a self-tuning equalizer has found, in the units of its input. Frequencies are in cycles a
/// symbol.
struct ChannelEstimate {
    /// How many symbols had gone in.
    uint64_t symbol = 0;
    bool locked = false;
    double noise_variance = 0;
    /// The largest shift of a Jakes spectrum that fades as fast.
    double doppler = 0;
    std::vector<double> tap_powers;
    /// The carrier offset, if it is being followed.
    double frequency = 0;
    /// How much faster than stated the symbols come, as a ratio less 1, if that is being followed.
    double clock_error = 0;
};

/// A queue of outputs. Entry k of every field belongs to the same symbol; the fields that need no
/// decision lag run ahead of the others until the stream ends.
struct Results {
    /// Whether to work out `channel`, `effective_size` and `evidence`.
    bool diagnostics = true;

    std::vector<Complex> symbols;       ///< Posterior means.
    std::vector<float> llr;             ///< log P(1) / P(0); the hard bit is llr > 0.
    std::vector<Complex> channel;       ///< Posterior means of the taps, given the samples so far.
    std::vector<float> effective_size;  ///< 1 / sum of the squared weights.
    std::vector<float> evidence;        ///< log p(this symbol's samples | those before).
    /// About one in a thousand symbols, and one at each change of lock. drop() leaves these: the
    /// reader clears them.
    std::vector<ChannelEstimate> estimates;
    /// 1 or 0 for each of `symbols`. An equalizer that does not judge lock leaves it empty.
    std::vector<uint8_t> lock;

    /// How many symbols are complete.
    size_t size() const { return symbols.size(); }
    /// Appends `count` symbols of which nothing is known: zeros throughout.
    void append_blanks(size_t count, const StreamShape& shape);
    /// Cuts every field to `count` symbols, or fills it with zeros.
    void resize(size_t count, const StreamShape& shape);
    /// Makes room for `count` more symbols, so that a long input is not copied as the queues grow.
    void reserve(size_t count, const StreamShape& shape);
    /// Removes the oldest `count` complete symbols.
    void drop(size_t count, const StreamShape& shape);
    void clear();
};

/// A stream of samples in, a stream of symbols out. The output does not depend on how the input is
/// cut into pieces. One thread at a time may use an equalizer.
class Equalizer {
public:
    virtual ~Equalizer() = default;

    virtual StreamShape shape() const = 0;
    virtual const Modulation& alphabet() const = 0;
    /// The name of the instruction set in use.
    virtual std::string simd_target() const = 0;

    /// Takes all of `input`, and appends what it can now decide to `results`.
    virtual void process(const Input& input, Results& results) = 0;
    /// Ends the stream: appends the symbols still undecided, and starts afresh.
    virtual void finish(Results& results) = 0;

    /// Changes the statistics but not the sizes, and keeps what has been learned of the taps.
    /// Throws std::invalid_argument unless the method tracks a ChannelModel.
    virtual void set_model(const ChannelModel& model);
    /// Replaces the channel_size known taps.
    /// Throws std::invalid_argument unless the method is told its taps.
    virtual void set_taps(const std::vector<Complex>& taps);
};

}  // namespace gr::pfeq
