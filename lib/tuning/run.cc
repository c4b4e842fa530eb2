// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/run.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/searches/tracked_search.h"
#include "tuning/coloured_noise.h"

namespace gr::pfeq {

double Hypothesis::total_power() const {
    return std::accumulate(tap_powers.begin(), tap_powers.end(), 0.0);
}

double Hypothesis::delay_variance() const {
    double first = 0, second = 0;
    for (int i = 0; i < taps(); ++i) first += tap_powers[i] * i, second += tap_powers[i] * i * i;
    return second / total_power() - std::pow(first / total_power(), 2);
}

double Hypothesis::assumed_noise(const SelfTuningConfig& config) const {
    if (config.max_clock_error == 0) return noise_variance;
    // A strong pulse's untracked lobes are no noise, and a search that is too sure then slips.
    const double floor = 0.07 / std::pow(config.filter.alphabet.size(), 2);
    return std::max(noise_variance, floor * total_power());
}

ChannelModel Hypothesis::model(const SelfTuningConfig& config) const {
    ChannelModel model = std::get<KalmanTracking>(config.filter.tracking).model;
    model.tap_powers = tap_powers;
    model.noise_variance = assumed_noise(config);
    model.ar = ar_from_doppler(doppler);
    return model;
}

std::shared_ptr<Equalizer> make_engine(const SelfTuningConfig& config, const ChannelModel& model,
                                       int effort) {
    FilterConfig filter = config.filter;
    filter.particles = std::min(filter.particles * effort, kMaxParticles);
    std::get<KalmanTracking>(filter.tracking).model = model;
    if (const auto* sampling = std::get_if<SamplingSearch>(&config.search)) {
        return make_equalizer(filter, *sampling);
    }
    SurvivorSearch search = std::get<SurvivorSearch>(config.search);
    if (search.merge_depth > 0) {
        search.merge_depth =
            std::min(search.merge_depth + static_cast<int>(model.tap_powers.size()), kMaxLag);
    }
    return make_equalizer(filter, search);
}

Run::Run(const SelfTuningConfig& config, const SampleHistory& history, Hypothesis hypothesis,
         Position start, int effort)
    : config_(config),
      history_(history),
      hypothesis_(std::move(hypothesis)),
      effort_(effort),
      engine_(make_engine(config, engine_model(), effort)),
      shape_(engine_->shape()),
      start_(start),
      begin_(start) {}

Run::Run(const SelfTuningConfig& config, const SampleHistory& history, Hypothesis hypothesis,
         Position start)
    : Run(config, history, std::move(hypothesis), start, 1) {
    catch_up();
}

Run::Run(const Run& other, Hypothesis hypothesis, const Takeover& takeover)
    : Run(other.config_, other.history_, std::move(hypothesis), takeover.start, takeover.effort) {
    const int shift = hypothesis_.delay - other.hypothesis_.delay;
    primer_ = other.decisions(start_ - shift, takeover.primed - shift, takeover.turn);
    samples_.assign(other.samples(start_), other.samples(std::min(other.end(), takeover.stop)));
    stop_ = takeover.stop;
    phasor_ = other.phasor_;
    catch_up();
}

ChannelModel Run::engine_model() const {
    ChannelModel model = hypothesis_.model(config_);
    if (!config_.ar.empty()) model.ar = config_.ar;
    return model;
}

void Run::retune(const Hypothesis& hypothesis) {
    hypothesis_ = hypothesis;
    engine_->set_model(engine_model());
}

void Run::catch_up(bool in_full) {
    const Position from = end(), to = std::min(history_.end(), stop_);
    const size_t count = to - from, old = samples_.size();
    samples_.insert(samples_.end(), history_.samples(begin_) + old, history_.samples(to));
    if (config_.max_frequency > 0) {
        const auto turn =
            std::polar(1.0, -2 * M_PI * hypothesis_.frequency / shape_.samples_per_symbol);
        for (size_t n = old; n < samples_.size(); ++n, phasor_ *= turn) {
            samples_[n] *= Complex(phasor_);
        }
        phasor_ /= std::abs(phasor_);
    }
    const Position primed = start_ + static_cast<Position>(primer_.size());
    const bool any_known = from < primed || history_.has_known();
    known_.resize(count);
    for (Position at = from; any_known && at < to; ++at) {
        const int8_t known = history_.known(at - hypothesis_.delay);
        known_[at - from] = known == kUnknown && at < primed ? primer_[at - start_] : known;
    }
    static_cast<TrackedSearch&>(*engine_).report_in_full(in_full);
    engine_->process({samples(from), count, any_known ? known_.data() : nullptr}, results_);
    results_.effective_size.resize(results_.evidence.size());
    results_.channel.resize(results_.evidence.size() * shape_.channel_size);
}

void Run::forget_before(Position position) {
    const Position count = std::clamp(position, begin_, decided()) - begin_;
    results_.drop(count, shape_);
    samples_.erase(samples_.begin(), samples_.begin() + count * shape_.samples_per_symbol);
    begin_ += count;
}

double Run::evidence(Position from, Position to) const {
    // The engine erases samples that are far too large, and so never feels them.
    const double expected = hypothesis_.total_power() + hypothesis_.noise_variance;
    if (history_.level(from, to).power > 1e5 * expected) return -1e4 * (to - from);
    // Being told a symbol is no evidence.
    const Position primed = start_ + static_cast<Position>(primer_.size());
    const double told = std::clamp(primed, from, to) - from;
    return total_of(results_.evidence.data() + (from - begin_), to - from) -
           told * std::log(config_.filter.alphabet.size());
}

double Run::evidence_over_noise(Position from, Position to) const {
    const auto [power, symbols] = history_.level(from, to);
    if (symbols == 0) return 0;
    const double scale = std::get<KalmanTracking>(config_.filter.tracking).model.likelihood_scale;
    const double of_noise = -scale * shape_.samples_per_symbol * (std::log(M_PI * power) + 1);
    return evidence(from, to) / symbols - of_noise;
}

double Run::expected_error_rate(Position from, Position to) const {
    const Position first = (from - begin_) * shape_.bits_per_symbol;
    const Position last = (std::min(to, decided()) - begin_) * shape_.bits_per_symbol;
    double sum = 0;
    for (Position b = first; b < last; ++b) {
        const float size = std::abs(results_.llr[b]);
        if (size < 5) sum += 1 / (1 + std::exp(size));
    }
    return last > first ? sum / (last - first) : 0.5;
}

bool Run::locked(Position from, Position to) const {
    // Noise alone passes for a signal by a few nats at most.
    const int symbols = history_.level(from, to).symbols;
    if (!(evidence_over_noise(from, to) * symbols > 8 + 0.03 * symbols &&
          expected_error_rate(from, to) < 0.25))
        return false;
    const int sps = shape_.samples_per_symbol;
    if (sps == 1) return true;
    // Filtered noise beats white noise too, since a pulse's taps can mimic its spectrum. Beside
    // noise of that spectrum, though, it falls further short than a weak signal behind the same
    // filter.
    constexpr double kLeastGain = -0.4;
    const double scale = std::get<KalmanTracking>(config_.filter.tracking).model.likelihood_scale;
    const double of_noise = evidence_as_coloured_noise(history_.samples(from), (to - from) * sps,
                                                       hypothesis_.assumed_noise(config_) / 2);
    return evidence(from, to) / symbols - scale * sps * of_noise > kLeastGain;
}

Run::Motion Run::motion(Position from, Position to) const {
    constexpr int kStride = 8;
    const int size = shape_.channel_size, phases = size / hypothesis_.taps();
    std::complex<double> turn = 0, along_slope = 0;
    double energy = 0, moment = 0, steepness = 0;
    int count = 0;
    for (Position at = from + kStride; at < to; at += kStride, ++count) {
        const Complex *taps = &results_.channel[(at - begin_) * size],
                      *before = taps - kStride * size;
        for (int i = 0; i < size; ++i) {
            turn += taps[i] * std::conj(before[i]);
            energy += std::norm(taps[i]);
            moment += double{std::norm(taps[i])} * i;
            // A path that only grows or turns changes nothing along its own slope.
            const Complex slope = (i + 1 < size ? before[i + 1] : 0) - (i ? before[i - 1] : 0);
            along_slope += taps[i] * std::conj(slope);
            steepness += std::norm(slope);
        }
    }
    if (!(energy > 0 && std::isfinite(energy))) return {};
    // Differences at two samples a symbol miss a sixth of a pulse's slope.
    const double slide = -(along_slope * std::polar(1.0, -std::arg(turn))).real() /
                         (1.2 * steepness + 1e-6 * energy);
    return {std::arg(turn) / (2 * M_PI * kStride),
            energy / (count * phases * hypothesis_.total_power()),
            hypothesis_.delay + moment / energy / phases,
            slide * (to - from) / kStride,
            hypothesis_.doppler,
            hypothesis_.delay_variance()};
}

std::vector<int8_t> Run::decisions(Position from, Position to, Complex turn) const {
    std::vector<int8_t> indices(std::max<Position>(to - from, 0));
    for (Position at = from; at < to; ++at) {
        indices[at - from] =
            static_cast<int8_t>(config_.filter.alphabet.nearest(symbol(at) * turn));
    }
    return indices;
}

void Run::copy_to(Results& results, Position from, Position to, int channel_size) const {
    const auto append = [&](auto& queue, const auto& own, int width) {
        queue.insert(queue.end(), own.begin() + (from - begin_) * width,
                     own.begin() + (to - begin_) * width);
    };
    append(results.symbols, results_.symbols, 1);
    append(results.llr, results_.llr, shape_.bits_per_symbol);
    if (!results.diagnostics) return;
    append(results.effective_size, results_.effective_size, 1);
    append(results.evidence, results_.evidence, 1);
    size_t row = results.channel.size();
    results.channel.resize(row + (to - from) * channel_size);
    for (Position at = from; at < to; ++at, row += channel_size) {
        std::copy_n(&results_.channel[(at - begin_) * shape_.channel_size], shape_.channel_size,
                    &results.channel[row]);
    }
}

}  // namespace gr::pfeq
