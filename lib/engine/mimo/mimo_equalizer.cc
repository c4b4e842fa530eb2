// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pfeq/mimo.h>
#include <gnuradio/pfeq/simd_target.h>

#include <cmath>
#include <numeric>

#include "base/denormals.h"
#include "base/require.h"
#include "engine/mimo/differential_decoder.h"
#include "engine/mimo/row_search.h"
#include "engine/trackers/tracker.h"
#include "model/turn.h"

namespace gr::pfeq {
namespace {

/// How many rows are held back, to measure the level and to see how long a training lasts.
constexpr int kPreview = 32;
/// The channel counts as lost if this many of a training's first rows are a surprise.
constexpr int kSurprises = 3, kRowsChecked = 8;
constexpr uint64_t kEstimateInterval = 1000;

template <class T>
void move_front(std::vector<T>& from, size_t count, std::vector<T>& to) {
    to.insert(to.end(), from.begin(), from.begin() + count);
    from.erase(from.begin(), from.begin() + count);
}

/// What the MIMO methods have in common: screening and scaling, learning the statistics, starting
/// anew at a training, and differential decoding.
class MimoStream final : public MimoEqualizer {
public:
    MimoStream(const MimoConfig& config, const Modulation& alphabet, const MimoMethod& method)
        : config_(config),
          alphabet_(alphabet),
          learner_(make_model_learner(config, std::holds_alternative<AdaptiveSampling>(method))),
          search_(std::visit(
              [&](const auto& own) { return make_row_search(config, learner_->order(), own); },
              method)),
          shape_{config.samples_per_row, alphabet.bits_per_symbol(),
                 config.transmitters * config.taps * config.samples_per_row,
                 kPreview + search_->max_delay(), config.transmitters},
          rows_(shape_.max_delay + 2),
          taps_(told() ? rows_.size() * shape_.channel_size : 0),
          decoders_(alphabet.differential() ? config.transmitters : 0,
                    DifferentialDecoder(alphabet)) {}

    int transmitters() const override { return config_.transmitters; }
    StreamShape shape() const override { return shape_; }
    const Modulation& alphabet() const override { return alphabet_; }
    std::string simd_target() const override { return config_.simd; }

    void process(const Input& input, Results& results) override {
        require(!input.prior || decoders_.empty(),
                "with several transmitters, a prior needs a modulation that is not differential");
        const FlushDenormals flush_denormals;
        foreign_.note(alphabet_, input, input.count * transmitters());
        for (size_t k = 0; k < input.count; ++k) {
            receive(input, k);
            if (received_ - searched_ > kPreview) step(results);
        }
    }

    void finish(Results& results) override {
        const FlushDenormals flush_denormals;
        while (searched_ < received_) step(results);
        stop(results);
        if (searched_ % kEstimateInterval) estimate(results);
        received_ = searched_ = decided_ = learned_ = 0;
        for (auto& decoder : decoders_) decoder.reset();
    }

private:
    bool told() const { return !config_.channel.empty(); }
    Row& row(uint64_t number) { return rows_[number % rows_.size()]; }
    Complex* taps(uint64_t number) { return &taps_[number % rows_.size() * shape_.channel_size]; }

    void receive(const Input& input, size_t k) {
        Row& next = row(received_);
        std::copy_n(input.samples + k * config_.samples_per_row, config_.samples_per_row,
                    next.samples.begin());
        for (int t = 0; t < transmitters(); ++t) {
            next.priors[t] = Prior(alphabet_, input, k * transmitters() + t);
        }
        if (told()) {
            std::copy_n(input.taps ? input.taps + k * shape_.channel_size : config_.channel.data(),
                        shape_.channel_size, taps(received_));
        }
        ++received_;
    }

    Row scaled(uint64_t number) {
        Row copy = row(number);
        // Silence is a gap in the stream, unless the channel is known to make it. NaN fails too.
        const double power = copy.power(config_.samples_per_row) * scale_ * scale_;
        copy.erased = !(power < kLargestSampleRatio) || (power == 0 && !told());
        for (int p = 0; p < config_.samples_per_row; ++p) {
            copy.samples[p] = copy.erased ? 0 : copy.samples[p] * static_cast<float>(scale_);
        }
        return copy;
    }

    /// How many rows in view are known, from the next on.
    int known_run() {
        uint64_t end = searched_;
        while (end < received_ && row(end).all_known(transmitters())) ++end;
        return static_cast<int>(end - searched_);
    }

    /// The power of a sample: as the statistics say, or else the median in view; or 0.
    double expected_power() {
        const std::vector<double>& given = config_.statistics.tap_powers;
        if (!given.empty())
            return transmitters() * std::accumulate(given.begin(), given.end(), 0.0);
        std::array<double, kPreview + 1> powers;
        int count = 0;
        for (uint64_t number = searched_; number < received_; ++number) {
            const double power = row(number).power(config_.samples_per_row);
            if (power > 0 && std::isfinite(power)) powers[count++] = power;
        }
        std::nth_element(powers.begin(), powers.begin() + count / 2, powers.begin() + count);
        return count ? powers[count / 2] : 0;
    }

    void start() {
        const double power = expected_power();
        scale_ = power > 0 ? 1 / std::sqrt(std::max(power, 1e-70)) : 1;
        std::array<Row, kPreview + 1> training;
        const int count = known_run();
        for (int k = 0; k < count; ++k) training[k] = scaled(searched_ + k);
        learner_->start(scale_, training.data(), count);
        learned_ = searched_ + count;
        search_->start(learner_->model());
        running_ = true;
        trained_ = count > 0 && power > 0;
        training_age_ = trained_ ? kRowsChecked : 0;
        surprises_ = 0;
    }

    void stop(Results& results) {
        if (running_) search_->flush(open_);
        collect(results);
        running_ = false;
    }

    /// Whether the channel is lost, and enough known rows lie ahead to learn it again.
    bool should_start_anew() {
        if (told() || (trained_ && surprises_ < kSurprises)) return false;
        return known_run() > transmitters() * config_.taps;
    }

    void step(Results& results) {
        if (running_ && should_start_anew()) stop(results);
        if (!running_) start();
        std::array<Row, kMaxSmoothingLag + 1> window;
        const int count =
            std::min(search_->look_ahead() + 1, static_cast<int>(received_ - searched_));
        for (int k = 0; k < count; ++k) window[k] = scaled(searched_ + k);
        if (told()) {
            Complex* own = taps(searched_);
            for (int i = 0; i < shape_.channel_size; ++i) own[i] *= static_cast<float>(scale_);
            search_->set_taps(own);
        }
        const bool known = window[0].all_known(transmitters());
        const bool check = known && training_age_ < kRowsChecked && search_->reports_row_evidence();
        open_.diagnostics = results.diagnostics || check;
        search_->step(window.data(), count, open_);
        ++searched_;

        training_age_ = known ? std::min(training_age_ + 1, kRowsChecked) : 0;
        if (!known) surprises_ = 0;
        if (check) surprises_ += is_surprise(window[0], open_.evidence[0]);
        report(window[0], results);
        collect(results);
        learn();
        if (searched_ % kEstimateInterval == 0) estimate(results);
    }

    /// The tap powers are those of all the transmitters together, at one receiver.
    void estimate(Results& results) const {
        if (told()) return;
        const LinkModel& model = learner_->model();
        ChannelEstimate found;
        found.symbol = searched_ - 1;
        found.locked = trained_ && surprises_ < kSurprises;
        found.noise_variance = model.noise_variance / (scale_ * scale_);
        double power = 0, drive = 0;
        for (int i = 0; i < config_.taps; ++i) {
            found.tap_powers.push_back(transmitters() * model.tap_powers[i] / (scale_ * scale_));
            power += model.tap_powers[i];
            drive += model.drives[i];
        }
        // Jakes fading changes by 2 (pi doppler)^2 of its power in a step.
        const double change =
            model.dynamics.order > 1 ? model.dynamics.covariance[1][1] : drive / power;
        found.doppler = std::sqrt(change / 2) / M_PI;
        results.estimates.push_back(std::move(found));
    }

    /// Whether a receiver that knew nothing of the channel would have expected the row more.
    bool is_surprise(const Row& row, float evidence) const {
        return row.erased || evidence < row.blind_density(config_.samples_per_row);
    }

    /// Passes one row's diagnostics on, in the units of the input.
    void report(const Row& row, Results& results) {
        if (results.diagnostics) {
            const double units = row.erased ? 0 : 2 * config_.samples_per_row * std::log(scale_);
            results.evidence.push_back(open_.evidence[0] + static_cast<float>(units));
            results.effective_size.push_back(open_.effective_size[0]);
            const float unit = static_cast<float>(1 / scale_);
            for (Complex tap : open_.channel) results.channel.push_back(tap * unit);
        }
        open_.evidence.clear();
        open_.effective_size.clear();
        open_.channel.clear();
    }

    /// Passes whole rows of decisions on, and notes them for the learner.
    void collect(Results& results) {
        const size_t count = open_.size() / transmitters() * transmitters();
        for (size_t first = 0; first < count; first += transmitters()) {
            Row& decided = row(decided_++);
            for (int t = 0; t < transmitters(); ++t) {
                if (decided.priors[t].known == kUnknown) {
                    decided.priors[t] =
                        Prior(alphabet_, alphabet_.nearest(open_.symbols[first + t]));
                }
                if (decoders_.empty()) continue;
                decoders_[t].decode(&open_.llr[(first + t) * shape_.bits_per_symbol]);
            }
        }
        move_front(open_.symbols, count, results.symbols);
        foreign_.restore(results, results.size() - count);
        move_front(open_.llr, count * shape_.bits_per_symbol, results.llr);
    }

    void learn() {
        bool changed = false;
        while (learned_ < searched_ && row(learned_).all_known(transmitters())) {
            changed |= learner_->learn(scaled(learned_++));
        }
        if (changed) search_->set_model(learner_->model());
    }

    const MimoConfig config_;
    const Modulation alphabet_;
    const std::unique_ptr<ModelLearner> learner_;
    const std::unique_ptr<RowSearch> search_;
    const StreamShape shape_;
    /// Rings of the input, as it came, by the number of the row.
    std::vector<Row> rows_;
    std::vector<Complex> taps_;
    std::vector<DifferentialDecoder> decoders_;
    ForeignSymbols foreign_;
    /// What the search has given and the caller has not yet been.
    Results open_;
    uint64_t received_ = 0, searched_ = 0, decided_ = 0, learned_ = 0;
    double scale_ = 1;
    bool running_ = false, trained_ = false;
    int training_age_ = 0, surprises_ = 0;
};

/// Any equalizer, under the type that the MIMO interface promises.
class AsMimo final : public MimoEqualizer {
public:
    explicit AsMimo(std::shared_ptr<Equalizer> inner) : inner_(std::move(inner)) {}

    int transmitters() const override { return shape().transmitters; }
    StreamShape shape() const override { return inner_->shape(); }
    const Modulation& alphabet() const override { return inner_->alphabet(); }
    std::string simd_target() const override { return inner_->simd_target(); }
    void process(const Input& input, Results& results) override { inner_->process(input, results); }
    void finish(Results& results) override { inner_->finish(results); }

private:
    const std::shared_ptr<Equalizer> inner_;
};

void check_statistics(const MimoStatistics& given, int taps) {
    require(given.tap_powers.empty() || static_cast<int>(given.tap_powers.size()) == taps,
            "tap_powers needs one entry for each tap");
    ChannelModel model;
    if (!given.tap_powers.empty()) model.tap_powers = given.tap_powers;
    if (!given.ar.empty()) model.ar = given.ar;
    model.noise_variance = given.noise_variance.value_or(1);
    model.validate();
    if (!given.drive_variance) return;
    require(std::isfinite(*given.drive_variance) && *given.drive_variance >= 0,
            "drive_variance must be finite and not negative");
    require(!given.ar.empty(), "drive_variance needs ar too");
}

/// The statistics of a known channel, which only set the scale.
MimoStatistics statistics_of_channel(const MimoConfig& config) {
    const int links = config.transmitters * config.samples_per_row;
    require(static_cast<int>(config.channel.size()) == links * config.taps,
            "the channel needs a tap for each delay, transmitter and receiver");
    require(config.statistics.noise_variance.has_value(),
            "a known channel needs its noise_variance too");
    std::vector<double> powers(config.taps);
    for (size_t i = 0; i < config.channel.size(); ++i) {
        powers[i / links] += std::norm(std::complex<double>(config.channel[i])) / links;
    }
    return {powers, {1.0}, config.statistics.noise_variance, {}};
}

}  // namespace

void MimoEqualizer::drop(Results& results, size_t rows) const {
    StreamShape each = shape();
    each.transmitters = transmitters();
    results.drop(rows, each);
}

std::shared_ptr<MimoEqualizer> as_one_transmitter(std::shared_ptr<Equalizer> single) {
    require(single != nullptr, "the equalizer is missing");
    return std::make_shared<AsMimo>(std::move(single));
}

std::shared_ptr<MimoEqualizer> make_equalizer(const MimoConfig& config, const MimoMethod& method) {
    require_range("transmitters", config.transmitters, 1, kMaxTransmitters);
    require_range("receivers * sps", config.samples_per_row, 1, kMaxSamplesPerSymbol);
    require_range("taps", config.taps, 1, kMaxTaps);
    require_range("transmitters * taps", config.transmitters * config.taps, 1, kMaxTaps);
    require_range("particles", config.particles, 1, kMaxParticles);
    require_range("lag", config.lag, 0, kMaxMimoLag);
    require(!config.alphabet.real_signal(), kNoRealSignal);
    MimoConfig checked = config;
    checked.simd = choose_simd_target(config.simd, config.particles);
    if (config.alphabet.differential()) {
        checked.alphabet = DifferentialDecoder::plain(config.alphabet);
    }
    if (!config.channel.empty()) checked.statistics = statistics_of_channel(config);
    check_statistics(checked.statistics, config.taps);
    const int per_delay = config.transmitters * config.samples_per_row;
    turn_back(checked.channel, config.alphabet.turn(), per_delay);
    const auto stream = std::make_shared<MimoStream>(checked, config.alphabet, method);
    return std::make_shared<AsMimo>(with_turn(stream, config.alphabet, per_delay));
}

}  // namespace gr::pfeq
