// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/fading_channel.h>

#include <algorithm>
#include <cmath>

#include "base/denormals.h"
#include "base/require.h"
#include "channel/noise.h"
#include "channel/scatter.h"

namespace gr::pfeq {
namespace {

using namespace channel;

/// Seconds times a sample rate rarely give a whole number exactly.
bool is_whole(double delay) {
    return std::abs(delay - std::round(delay)) < 1e-6;
}

/// The part of the impulse response that one path fills.
struct Delay {
    int first;
    std::vector<float> weights;
    std::vector<float> reversed;

    /// A Kaiser-windowed sinc with a gain of 1 at zero frequency, or one tap for a whole delay.
    Delay(double delay, int length) : first(static_cast<int>(std::lround(delay))), weights{1.0f} {
        if (!is_whole(delay)) {
            first = static_cast<int>(delay) - (length / 2 - 1);
            weights.resize(length);
            // A shape that holds the error down over the middle 80% of the band.
            const double shape = 0.31 * length;
            double sum = 0;
            for (int i = 0; i < length; ++i) {
                const double t = first + i - delay, place = 2 * t / length;
                const double window = bessel_i0(shape * std::sqrt(1 - place * place));
                sum += weights[i] = static_cast<float>(window * std::sin(M_PI * t) / t);
            }
            for (float& weight : weights) weight = static_cast<float>(weight / sum);
        }
        reversed.assign(weights.rbegin(), weights.rend());
    }

    int length() const { return static_cast<int>(weights.size()); }

    /// libc++ has no std::cyl_bessel_i.
    static double bessel_i0(double x) {
        double sum = 1, term = 1;
        for (int k = 1; term > 1e-12 * sum; ++k) sum += term *= x * x / (4.0 * k * k);
        return sum;
    }
};

/// The gain of one path between two antennas: scatter, a steady ray, or both.
class Gain {
public:
    explicit Gain(Complex fixed) : random_(0), power_(std::norm(fixed)) {
        std::fill_n(values.re, kChunk, fixed.real());
        std::fill_n(values.im, kChunk, fixed.imag());
    }

    Gain(const Path& path, const Fading& fading, const Kernels& kernels, uint64_t seed)
        : random_(seed),
          power_(path.power),
          ray_amplitude_(std::sqrt(path.power * path.direct_share)),
          scatter_(make_scatter(fading, path.power * (1 - path.direct_share), kernels,
                                random_.bits())) {}

    double power() const { return power_; }

    void restart() {
        if (!scatter_) return;
        scatter_->restart();
        ray_turns_ = random_.uniform();
    }

    void generate(const Fading& fading, int count) {
        if (!scatter_) return;
        scatter_->generate(fading.doppler, values + 0, count);
        if (ray_amplitude_ == 0) return;
        const double shift = fading.doppler * fading.direct_doppler;
        const auto step = std::polar(1.0, 2 * M_PI * shift);
        auto ray = std::polar(ray_amplitude_, 2 * M_PI * ray_turns_);
        for (int k = 0; k < count; ++k, ray *= step) {
            values.re[k] += static_cast<float>(ray.real());
            values.im[k] += static_cast<float>(ray.imag());
        }
        ray_turns_ = std::fmod(ray_turns_ + shift * count, 1.0);
    }

    Chunk values;

private:
    Random random_;
    double power_, ray_amplitude_ = 0, ray_turns_ = 0;
    std::unique_ptr<Scatter> scatter_;
};

/// One transmitter's latest samples, and as many earlier ones as the paths reach back to.
class DelayLine {
public:
    explicit DelayLine(int memory)
        : memory_(memory), end_(memory), re_(2 * memory + 4 * kChunk + kOverrun), im_(re_.size()) {}

    /// Returns where the new samples now are.
    Planes push(const Complex* samples, int count) {
        if (end_ + count + kOverrun > static_cast<int>(re_.size())) {
            for (auto* part : {&re_, &im_}) {
                std::copy_n(part->begin() + end_ - memory_, memory_, part->begin());
            }
            end_ = memory_;
        }
        const Planes latest = Planes{re_.data(), im_.data()} + end_;
        for (int k = 0; k < count; ++k) {
            latest.re[k] = samples[k].real();
            latest.im[k] = samples[k].imag();
        }
        end_ += count;
        return latest;
    }

private:
    int memory_, end_;
    std::vector<float> re_, im_;
};

void validate_doppler(double doppler) {
    require(0 <= doppler && doppler <= 0.5, "doppler must be from 0 to half the sample rate");
}

void validate(const FadingChannelConfig& config) {
    require_range("transmitters", config.transmitters, 1, kMaxChannelAntennas);
    require_range("receivers", config.receivers, 1, kMaxChannelAntennas);
    require_range("the number of paths", config.paths.size(), 1, kMaxPaths);
    require_range("interpolator_taps", config.interpolator_taps, 2, 64);
    require(config.interpolator_taps % 2 == 0, "interpolator_taps must be even");
    for (const Path& path : config.paths) {
        require(0 <= path.delay && path.delay <= kMaxPathDelay,
                "each delay must be from 0 to " + std::to_string(kMaxPathDelay) + " samples");
        require(0 <= path.power && path.power <= 1e30, "each path's power must be from 0 to 1e30");
        require(0 <= path.direct_share && path.direct_share <= 1,
                "each path's direct_share must be from 0 to 1");
    }
    validate_doppler(config.fading.doppler);
    require(std::abs(config.fading.direct_doppler) <= 1, "direct_doppler must be from -1 to 1");
    require(config.gains.empty() ||
                config.gains.size() == config.paths.size() * config.transmitters * config.receivers,
            "gains must have one entry for each receiver, transmitter and path");
    for (Complex gain : config.gains) require(std::abs(gain) <= 1e15f, "gains must be finite");
}

}  // namespace

/// Gains are made a chunk ahead, on a grid that starts with each burst, so they are the same
/// wherever the input is cut.
class FadingChannel::State {
public:
    explicit State(const FadingChannelConfig& given)
        : config(given), kernels_(kernels_for(config.simd)), sums_(config.receivers) {
        const auto fractional = [](const Path& path) { return !is_whole(path.delay); };
        if (std::any_of(config.paths.begin(), config.paths.end(), fractional)) {
            delay = config.interpolator_taps / 2 - 1;
        }
        for (const Path& path : config.paths) {
            const Delay& placed = delays.emplace_back(path.delay + delay, config.interpolator_taps);
            tap_count = std::max(tap_count, placed.first + placed.length());
        }
        Random seeds(config.seed);
        for (int link = 0; link < links(); ++link) {
            for (const Path& path : config.paths) {
                if (config.gains.empty()) {
                    gains.emplace_back(path, config.fading, kernels_, seeds.bits());
                } else {
                    gains.emplace_back(config.gains[gains.size()]);
                }
            }
        }
        for (int r = 0; r < config.receivers; ++r) {
            noises.emplace_back(config.noise, kernels_, seeds.bits());
        }
        lines_.assign(config.transmitters, DelayLine(tap_count - 1));
    }

    int links() const { return config.receivers * config.transmitters; }

    void new_burst() { burst_position_ = used_ = ready_ = 0; }

    void process(const Complex* const* inputs, Complex* const* outputs, size_t count, Complex* taps,
                 int tap_stride) {
        for (size_t done = 0; done < count;) {
            if (used_ == ready_) generate_gains();
            const int piece = static_cast<int>(std::min<size_t>(count - done, ready_ - used_));
            for (Chunk& sum : sums_) {
                std::fill_n(sum.re, piece + kOverrun, 0.0f);
                std::fill_n(sum.im, piece + kOverrun, 0.0f);
            }
            for (int t = 0; t < config.transmitters; ++t) transmit(t, inputs[t] + done, piece);
            for (int r = 0; r < config.receivers; ++r) receive(r, outputs[r] + done, piece);
            if (taps) report_taps(taps + done * links() * tap_stride, tap_stride, piece);
            used_ += piece;
            done += piece;
        }
    }

    FadingChannelConfig config;
    int delay = 0, tap_count = 1;
    std::vector<Delay> delays;
    /// As [receiver][transmitter][path].
    std::vector<Gain> gains;
    std::vector<NoiseSource> noises;

private:
    void generate_gains() {
        const size_t burst_length = config.fading.burst_length;
        if (burst_position_ == burst_length) burst_position_ = 0;
        used_ = 0;
        ready_ = kChunk;
        if (burst_length && burst_length - burst_position_ < kChunk) {
            ready_ = static_cast<int>(burst_length - burst_position_);
        }
        for (Gain& gain : gains) {
            if (burst_position_ == 0) gain.restart();
            gain.generate(config.fading, ready_);
        }
        burst_position_ += ready_;
    }

    void transmit(int transmitter, const Complex* samples, int count) {
        const Planes latest = lines_[transmitter].push(samples, count);
        for (size_t p = 0; p < delays.size(); ++p) {
            const Delay& path = delays[p];
            Planes delayed = latest + (1 - path.first - path.length());
            if (path.length() > 1) {
                kernels_.correlate(delayed, path.reversed.data(), path.length(), between_ + 0,
                                   count);
                delayed = between_ + 0;
            }
            for (int r = 0; r < config.receivers; ++r) {
                Gain& gain = gains[(r * config.transmitters + transmitter) * delays.size() + p];
                kernels_.add_products(gain.values + used_, delayed, sums_[r] + 0, count);
            }
        }
    }

    void receive(int receiver, Complex* samples, int count) {
        Chunk& sum = sums_[receiver];
        noises[receiver].add_to(sum + 0, count);
        for (int k = 0; k < count; ++k) samples[k] = {sum.re[k], sum.im[k]};
    }

    void report_taps(Complex* taps, int stride, int count) const {
        std::fill_n(taps, static_cast<size_t>(count) * links() * stride, Complex());
        for (size_t g = 0; g < gains.size(); ++g) {
            const Delay& path = delays[g % delays.size()];
            const Chunk& gain = gains[g].values;
            Complex* link = taps + g / delays.size() * stride + path.first;
            for (int k = 0; k < count; ++k) {
                Complex* row = link + static_cast<size_t>(k) * links() * stride;
                const Complex value(gain.re[used_ + k], gain.im[used_ + k]);
                for (int i = 0; i < path.length(); ++i) row[i] += value * path.weights[i];
            }
        }
    }

    const Kernels kernels_;
    std::vector<DelayLine> lines_;
    std::vector<Chunk> sums_;
    Chunk between_;
    /// How many gains this burst has made, and how many of the last chunk there are and are used.
    size_t burst_position_ = 0;
    int ready_ = 0, used_ = 0;
};

FadingChannel::FadingChannel(const FadingChannelConfig& config) {
    validate(config);
    state_ = std::make_unique<State>(config);
}

FadingChannel::~FadingChannel() = default;

int FadingChannel::transmitters() const {
    return state_->config.transmitters;
}

int FadingChannel::receivers() const {
    return state_->config.receivers;
}

int FadingChannel::tap_count() const {
    return state_->tap_count;
}

int FadingChannel::delay() const {
    return state_->delay;
}

std::vector<double> FadingChannel::tap_powers() const {
    std::vector<double> powers(tap_count());
    for (size_t g = 0; g < state_->gains.size(); ++g) {
        const Delay& path = state_->delays[g % state_->delays.size()];
        const double power = state_->gains[g].power() / state_->links();
        for (int i = 0; i < path.length(); ++i) {
            powers[path.first + i] += power * path.weights[i] * path.weights[i];
        }
    }
    return powers;
}

void FadingChannel::process(const Complex* const* inputs, Complex* const* outputs, size_t count,
                            Complex* taps, int tap_stride) {
    if (taps && tap_stride < tap_count()) {
        throw std::invalid_argument("tap_stride must be at least tap_count()");
    }
    const FlushDenormals flush;
    state_->process(inputs, outputs, count, taps, tap_stride);
}

void FadingChannel::new_burst() {
    state_->new_burst();
}

void FadingChannel::set_doppler(double doppler) {
    validate_doppler(doppler);
    require(
        state_->config.fading.spectrum != Spectrum::ar,
        "AR fading keeps the speed it was made with; the jakes and gaussian spectra can change");
    state_->config.fading.doppler = doppler;
}

void FadingChannel::set_noise_variance(double variance) {
    for (NoiseSource& noise : state_->noises) noise.set_variance(variance);
}

}  // namespace gr::pfeq
