// SPDX-License-Identifier: GPL-3.0-or-later
// A program that uses every header of this release, and the fields of their structs.
#include <gnuradio/pfeq/alphabet.h>
#include <gnuradio/pfeq/blind_receiver.h>
#include <gnuradio/pfeq/blind_receiver_block.h>
#include <gnuradio/pfeq/bootstrap.h>
#include <gnuradio/pfeq/burst_stream.h>
#include <gnuradio/pfeq/channel_model.h>
#include <gnuradio/pfeq/equalizer.h>
#include <gnuradio/pfeq/equalizer_block.h>
#include <gnuradio/pfeq/fading_block.h>
#include <gnuradio/pfeq/fading_channel.h>
#include <gnuradio/pfeq/frame_kernels.h>
#include <gnuradio/pfeq/gsm.h>
#include <gnuradio/pfeq/gsm_receiver_block.h>
#include <gnuradio/pfeq/hybrid_rls.h>
#include <gnuradio/pfeq/mimo.h>
#include <gnuradio/pfeq/mimo_block.h>
#include <gnuradio/pfeq/oversampled_receiver.h>
#include <gnuradio/pfeq/oversampled_receiver_block.h>
#include <gnuradio/pfeq/packet_block.h>
#include <gnuradio/pfeq/particle_filter.h>
#include <gnuradio/pfeq/prefilter.h>
#include <gnuradio/pfeq/self_tuning.h>
#include <gnuradio/pfeq/simd_target.h>
#include <gnuradio/pfeq/sis.h>
#include <gnuradio/pfeq/spare_outputs.h>
#include <gnuradio/pfeq/trellis.h>

#include <iostream>

#include "../fields.h"

using namespace gr::pfeq;

RELEASED(BlindReceiverConfig, FIELD(alphabet, Alphabet), FIELD(sample_rate, double),
         FIELD(baud, double), FIELD(carrier, double), FIELD(rolloff, double),
         FIELD(real_input, bool), FIELD(particles, int), FIELD(max_taps, int),
         FIELD(heavy_tailed, bool), FIELD(simd, std::string));
RELEASED(BootstrapConfig, FIELD(alphabet, Alphabet), FIELD(proposal, BootstrapProposal),
         FIELD(resampling, Resampling), FIELD(most_frequent_state, bool),
         FIELD(prefilter, std::optional<PrefilterCriterion>), FIELD(prefilter_length, int),
         FIELD(refine_noise, bool), FIELD(seed, uint64_t), FIELD(samples_per_symbol, int),
         FIELD(particles, int), FIELD(lag, int), FIELD(simd, std::string));
RELEASED(Training, FIELD(taps, int), FIELD(least_squares, bool), FIELD(step, double),
         FIELD(passes, int));
static_assert(count_from_zero({BootstrapProposal::prior, BootstrapProposal::counting,
                               BootstrapProposal::rejection}));
RELEASED(BurstLayout, FIELD(training, std::vector<int8_t>), FIELD(frame, std::vector<int8_t>),
         FIELD(precursors, int));
RELEASED(ChannelModel, FIELD(tap_powers, std::vector<double>), FIELD(ar, std::vector<double>),
         FIELD(noise_variance, double), FIELD(likelihood_scale, double),
         FIELD(impulse_probability, double), FIELD(impulse_ratio, double));
RELEASED(Input, FIELD(samples, const Complex*), FIELD(count, size_t), FIELD(known, const int8_t*),
         FIELD(taps, const Complex*));
RELEASED(StreamShape, FIELD(samples_per_symbol, int), FIELD(bits_per_symbol, int),
         FIELD(channel_size, int), FIELD(max_delay, int));
RELEASED(ChannelEstimate, FIELD(symbol, uint64_t), FIELD(locked, bool),
         FIELD(noise_variance, double), FIELD(doppler, double),
         FIELD(tap_powers, std::vector<double>), FIELD(frequency, double),
         FIELD(clock_error, double));
RELEASED(Results, FIELD(diagnostics, bool), FIELD(symbols, std::vector<Complex>),
         FIELD(llr, std::vector<float>), FIELD(channel, std::vector<Complex>),
         FIELD(effective_size, std::vector<float>), FIELD(evidence, std::vector<float>),
         FIELD(estimates, std::vector<ChannelEstimate>));
RELEASED(Path, FIELD(delay, double), FIELD(power, double), FIELD(direct_share, double));
RELEASED(Fading, FIELD(spectrum, Spectrum), FIELD(doppler, double), FIELD(direct_doppler, double),
         FIELD(ar, std::vector<double>), FIELD(ar_samples, int),
         FIELD(drive_variance, std::optional<double>), FIELD(burst_length, size_t));
RELEASED(Noise, FIELD(kind, NoiseKind), FIELD(variance, double), FIELD(impulse_probability, double),
         FIELD(impulse_ratio, double));
RELEASED(FadingChannelConfig, FIELD(paths, std::vector<Path>), FIELD(fading, Fading),
         FIELD(gains, std::vector<Complex>), FIELD(noise, Noise), FIELD(transmitters, int),
         FIELD(receivers, int), FIELD(interpolator_taps, int), FIELD(seed, uint64_t),
         FIELD(simd, std::string));
static_assert(count_from_zero({Spectrum::jakes, Spectrum::gaussian, Spectrum::ar}));
static_assert(count_from_zero({NoiseKind::gaussian, NoiseKind::mixture, NoiseKind::laplace}));
RELEASED(ModalSignal, FIELD(samples, const Complex*), FIELD(weights, const float*),
         FIELD(symbols, const Complex*), FIELD(modes, const Complex*), FIELD(count, int),
         FIELD(rank, int), FIELD(taps, int), FIELD(spacing, int));
RELEASED(Unknowns, FIELD(positions, const int32_t*), FIELD(factors, const Complex*),
         FIELD(count, int), FIELD(real, bool), FIELD(precision, double));
RELEASED(CausalChannel, FIELD(samples, std::vector<Complex>), FIELD(taps, std::vector<Complex>),
         FIELD(width, int));
RELEASED(gsm::Burst, FIELD(position, int64_t), FIELD(frame_number, uint32_t),
         FIELD(timeslot, uint8_t), FIELD(type, uint8_t), FIELD(bits_per_symbol, uint8_t),
         FIELD(training_sequence, uint8_t), FIELD(bsic, uint8_t), FIELD(found, bool),
         FIELD(power, float), FIELD(noise, float), FIELD(carrier, float),
         FIELD(llr, std::array<float, 3 * 148>));
RELEASED(gsm::ReceiverConfig, FIELD(gmsk, std::shared_ptr<Equalizer>),
         FIELD(psk8, std::shared_ptr<Equalizer>), FIELD(lookback, double));
RELEASED(HybridRlsConfig, FIELD(alphabet, Alphabet), FIELD(pulse, std::vector<double>),
         FIELD(particles, int), FIELD(order, int), FIELD(ar, std::vector<double>),
         FIELD(ar_variance, std::optional<double>), FIELD(drive_variance, std::optional<double>),
         FIELD(first_channel, std::vector<Complex>), FIELD(forgetting, double), FIELD(rician, bool),
         FIELD(noise, NoiseDensity), FIELD(noise_variance, std::optional<double>),
         FIELD(impulse_probability, double), FIELD(impulse_ratio, double),
         FIELD(search, SamplingSearch), FIELD(simd, std::string));
static_assert(count_from_zero({NoiseDensity::gaussian, NoiseDensity::mixture,
                               NoiseDensity::laplace}));
static_assert(count_from_zero({kDiverged, kDoppler, kLineOfSight, kFirstCoefficient}));
RELEASED(MimoStatistics, FIELD(tap_powers, std::vector<double>), FIELD(ar, std::vector<double>),
         FIELD(noise_variance, std::optional<double>),
         FIELD(drive_variance, std::optional<double>));
RELEASED(MimoConfig, FIELD(alphabet, Alphabet), FIELD(transmitters, int),
         FIELD(samples_per_row, int), FIELD(taps, int), FIELD(statistics, MimoStatistics),
         FIELD(channel, std::vector<Complex>), FIELD(particles, int), FIELD(lag, int),
         FIELD(simd, std::string));
RELEASED(MimoSurvivors, FIELD(merge_depth, int));
RELEASED(DelayedSampling, FIELD(search, SamplingSearch), FIELD(exact_weights, bool));
RELEASED(AdaptiveSampling, FIELD(search, SamplingSearch), FIELD(estimator, S::Estimator),
         FIELD(step, double), FIELD(channel_spread, double), FIELD(data_variance, double),
         FIELD(correlation_forgetting, double));
RELEASED(FrontendConfig, FIELD(sample_rate, double), FIELD(output_rate, double),
         FIELD(carrier, double), FIELD(bandwidth, double), FIELD(rolloff, double),
         FIELD(level_time, double), FIELD(dc_time, double));
RELEASED(KalmanTracking, FIELD(model, ChannelModel), FIELD(shared_taps, bool));
RELEASED(KnownTaps, FIELD(taps, std::vector<Complex>), FIELD(noise_variance, double));
RELEASED(FilterConfig, FIELD(alphabet, Alphabet), FIELD(tracking, Tracking),
         FIELD(samples_per_symbol, int), FIELD(particles, int), FIELD(lag, int),
         FIELD(simd, std::string));
RELEASED(SurvivorSearch, FIELD(merge_depth, int), FIELD(merge_rotations, bool));
RELEASED(SamplingSearch, FIELD(proposal, Proposal), FIELD(resampling, Resampling),
         FIELD(resample_threshold, double), FIELD(resample_first, bool), FIELD(seed, uint64_t));
static_assert(count_from_zero({Proposal::prior, Proposal::optimal}));
static_assert(count_from_zero({Resampling::systematic, Resampling::multinomial,
                               Resampling::stratified, Resampling::residual}));
RELEASED(Prefilter, FIELD(forward, std::vector<Complex>), FIELD(response, std::vector<Complex>),
         FIELD(noise_variance, double));
static_assert(count_from_zero({PrefilterCriterion::zero_forcing, PrefilterCriterion::mmse}));
RELEASED(SelfTuningConfig, FIELD(filter, FilterConfig),
         FIELD(search, std::variant<SurvivorSearch, SamplingSearch>), FIELD(max_taps, int),
         FIELD(equal_taps, bool), FIELD(tap_powers, std::vector<double>),
         FIELD(noise_variance, std::optional<double>), FIELD(ar, std::vector<double>),
         FIELD(max_frequency, double), FIELD(max_clock_error, double),
         FIELD(align_to_first_path, bool));
RELEASED(RlsTracking, FIELD(tap_powers, std::vector<double>), FIELD(noise_variance, double),
         FIELD(forgetting, double));
RELEASED(Lookahead, FIELD(tracking, std::variant<KnownTaps, RlsTracking>), FIELD(delay, int),
         FIELD(exact_weights, bool));
RELEASED(PrefilteredTaps, FIELD(known, KnownTaps), FIELD(criterion, PrefilterCriterion),
         FIELD(length, int));
RELEASED(AdaptiveDfe, FIELD(taps, int), FIELD(forward_taps, int), FIELD(delay, int),
         FIELD(adaptation, Adaptation), FIELD(forgetting, double), FIELD(step, double),
         FIELD(update_period, std::optional<int>), FIELD(update_lag, int),
         FIELD(decorrelate, bool));
RELEASED(SisConfig, FIELD(alphabet, Alphabet), FIELD(tracking, SisTracking),
         FIELD(search, SamplingSearch), FIELD(max_log_gamma, std::optional<double>),
         FIELD(samples_per_symbol, int), FIELD(particles, int), FIELD(lag, int),
         FIELD(simd, std::string));
static_assert(count_from_zero({Adaptation::lms, Adaptation::rls}));
RELEASED(LmsTracking, FIELD(taps, std::vector<Complex>), FIELD(step, double),
         FIELD(noise_variance, double), FIELD(shared_taps, bool));
RELEASED(TrellisConfig, FIELD(alphabet, Alphabet),
         FIELD(tracking, std::variant<KnownTaps, LmsTracking>), FIELD(samples_per_symbol, int),
         FIELD(states, int), FIELD(lag, int), FIELD(simd, std::string));
static_assert(EqualizerBlock::kSymbols == 0 && EqualizerBlock::kEvidence == 5);
static_assert(BlindReceiverBlock::kBits == 0 && BlindReceiverBlock::kLock == 5);
static_assert(kUnknown == -1 && kMaxLlr == 30 && kMaxPoints >= 16 && kMaxTaps >= 32 &&
              kMaxParticles >= 4096 && kMaxLag >= 256);

namespace {

int failures = 0;

#define EXPECT(...) \
    if (!(__VA_ARGS__)) ++failures, std::cerr << "line " << __LINE__ << ": " #__VA_ARGS__ "\n"

constexpr size_t kCount = 400, kTraining = 40;
const Alphabet kBpsk({-1.0f, 1.0f}, {0, 1}, false);
const KnownTaps kTaps{{1.0f, {0, 0.4f}}, 0.01};
const ChannelModel kModel{{1.0, 0.16}, ar_from_doppler(1e-4, 2), 0.01};
const FilterConfig kFilter{kBpsk, kTaps, 1, 16, 8, choose_simd_target("", 16)};

struct Link {
    explicit Link(const std::vector<Complex>& taps = kTaps.taps) : samples(kCount) {
        for (unsigned state = 1; sent.size() < kCount; state = state * 1664525 + 1013904223) {
            sent.push_back(state >> 31);
            symbols.push_back(kBpsk.points()[sent.back()]);
        }
        known = sent;
        std::fill(known.begin() + kTraining, known.end(), kUnknown);
        FadingChannelConfig config;
        config.paths = {Path{0, 1, 0}, Path{1, 1, 0}};
        config.gains = taps;
        config.noise.variance = 0.01;
        channel = std::make_shared<FadingChannel>(config);
        const Complex* input = symbols.data();
        Complex* output = samples.data();
        channel->process(&input, &output, kCount);
    }

    template <class Pointer>
    bool received_by(const Pointer& equalizer) const {
        Results results;
        equalizer->process({samples.data(), kCount, known.data(), nullptr}, results);
        equalizer->finish(results);
        bool right = results.size() == kCount && equalizer->shape().bits_per_symbol == 1;
        for (size_t k = 0; right && k + 2 < kCount; ++k) right = (results.llr[k] > 0) == sent[k];
        return right;
    }

    std::vector<int8_t> sent, known;
    std::vector<Complex> symbols, samples;
    std::shared_ptr<FadingChannel> channel;
};

/// Users may write equalizers of their own.
class Silent final : public MimoEqualizer {
    int transmitters() const override { return 2; }
    StreamShape shape() const override { return {2, 1, 4, 0}; }
    const Alphabet& alphabet() const override { return kBpsk; }
    std::string simd_target() const override { return "scalar"; }
    void process(const Input&, Results&) override {}
    void finish(Results&) override {}
};

void use_the_equalizers(const Link& link) {
    const FilterConfig kalman{kBpsk, KalmanTracking{kModel, false}, 1, 16, 8, simd_targets()[0]};
    EXPECT(kBpsk.size() == 2 && kBpsk.real() && kBpsk.rotations() == 2 && kBpsk.nearest(3) == 1);
    EXPECT(link.received_by(make_equalizer(kFilter, SurvivorSearch{12, true})));
    EXPECT(link.received_by(make_equalizer(kalman, SamplingSearch{})));
    EXPECT(link.received_by(make_equalizer(SelfTuningConfig{kalman, SurvivorSearch{}, 4})));
    EXPECT(link.received_by(make_equalizer(SisConfig{kBpsk, Lookahead{kTaps, 1, true}})));
    EXPECT(link.received_by(make_equalizer(TrellisConfig{kBpsk, kTaps, 1, 2})));
    EXPECT(link.received_by(make_equalizer(BootstrapConfig{kBpsk}, kTaps)));
    EXPECT(link.received_by(make_equalizer(BootstrapConfig{kBpsk}, Training{2, true})));
    EXPECT(link.received_by(make_kalman_equalizer(kBpsk, kTaps, 1, 4)));
    EXPECT(link.received_by(make_equalizer(MimoConfig{kBpsk, 1, 1, 2}, MimoSurvivors{})));
    EXPECT(link.received_by(as_one_transmitter(make_equalizer(kFilter, SurvivorSearch{}))));
    EXPECT(Link({1.0f, 0.0f}).received_by(make_equalizer(HybridRlsConfig{kBpsk})));
    EXPECT(estimate_channel(link.samples.data(), link.symbols, 1, Training{2}).has_value());
    EXPECT(design_prefilter(kTaps.taps, 0.01, PrefilterCriterion::mmse, 8).delay() == 7);

    BurstStream stream(make_equalizer(kFilter, SurvivorSearch{}), {link.known, {}, 0}, true);
    stream.push(link.samples.data(), kCount);
    stream.finish();
    stream.drop(1);
    EXPECT(stream.results().size() == kCount - 1 && stream.dropped() == 1);
}

void use_the_receivers(const Link& link) {
    OversampledReceiver frontend(FrontendConfig{4, 2, 0, 1});
    OversampledReceiver::Samples resampled;
    frontend.process(link.samples.data(), kCount, resampled);
    frontend.finish(resampled);
    EXPECT(resampled.size() == kCount / 2);

    BlindReceiver blind(BlindReceiverConfig{Alphabet({-1.0f, 1.0f}, {}, true), 4, 1});
    Results results;
    blind.process(link.samples.data(), kCount, results);
    blind.finish(results);
    EXPECT(results.llr.size() == results.size() * blind.shape().bits_per_symbol);

    gsm::Receiver cell(gsm::ReceiverConfig{nullptr, nullptr, 0.5});
    std::vector<gsm::Burst> bursts;
    cell.process(link.samples.data(), kCount, bursts);
    cell.finish(bursts);
    EXPECT(bursts.empty() && gsm::training_bits(0).size() == 26);
    EXPECT(gsm::psk8_alphabet().size() == 8 && gsm::gsmtap_header(gsm::Burst{}, 1)[0] == 2);

    const std::vector<float> ones(kCount, 1);
    const Complex mode[] = {1, 0}, factor = 1;
    const int32_t position = 3;
    const ModalSignal signal{
        link.samples.data(), ones.data(), link.symbols.data(), mode, 64, 1, 1, 16};
    GainSmoother smoother(signal, ones.data());
    smoother.solve({1.0}, 0.9, 0);
    EXPECT(static_cast<int>(smoother.gains().size()) == signal.knots());
    EXPECT(make_causal(signal, smoother.gains().data(), {&position, &factor, 1, true, 0.5}).width ==
           1);
    EXPECT(correlate_taps(link.samples.data(), kCount, {1, 1}).size() == kCount - 1);
    EXPECT(correlate_blocks(link.samples.data(), link.symbols.data(), {0, 8}, 2).size() == 2);
}

void use_the_blocks(const Link& link) {
    const auto outputs = [](const auto& block) { return block->output_signature()->max_streams(); };
    const EqualizerBlock::sptr block =
        EqualizerBlock::make(make_equalizer(kFilter, SurvivorSearch{}), {link.known}, "start", 1);
    block->set_taps({0.5f, 0.5f});
    block->set_equalizer(make_equalizer(kFilter, SamplingSearch{}));
    EXPECT(make_spare_outputs(block)->input_signature()->max_streams() == outputs(block));
    EXPECT(outputs(MimoBlock::make(std::make_shared<Silent>(), 2, {0, 1}, {}, "", 1)) >= 9);
    EXPECT(outputs(BlindReceiverBlock::make({Alphabet({-1.0f, 1.0f}, {}, true), 4, 1})) >= 6);

    using gnuradio::make_block_sptr;
    const std::vector<int> one{1};
    const PacketBlock::Receiver nothing = [](const char*, size_t, bool) {
        return std::vector<PacketBlock::Packet>();
    };
    EXPECT(outputs(make_block_sptr<PacketBlock>("packets", nothing, 8, one, one, "size", "pdu")) ==
           1);
    EXPECT(outputs(make_block_sptr<FadingBlock>(link.channel, 2, "burst")) == 2);
    EXPECT(outputs(make_block_sptr<GsmReceiverBlock>(gsm::ReceiverConfig{}, 1)) == 0);
    EXPECT(outputs(make_block_sptr<OversampledReceiverBlock>(FrontendConfig{}, false)) == 1);
}

}  // namespace

int main() {
    const Link link;
    use_the_equalizers(link);
    use_the_receivers(link);
    use_the_blocks(link);
    return failures;
}
