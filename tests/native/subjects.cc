// SPDX-License-Identifier: GPL-3.0-or-later
#include "subjects.h"

#include <gnuradio/pfeq/bootstrap.h>
#include <gnuradio/pfeq/hybrid_rls.h>
#include <gnuradio/pfeq/mimo.h>
#include <gnuradio/pfeq/self_tuning.h>
#include <gnuradio/pfeq/sis.h>
#include <gnuradio/pfeq/trellis.h>

#include <cmath>

namespace gr::pfeq::test {
namespace {

SurvivorSearch draw_survivors(Draw& draw) {
    return {draw.size(0, kMaxLag), draw.chance()};
}

FilterConfig any_tracker(Draw& draw, const Link& link, const Sizes& sizes) {
    FilterConfig config = filter_for(link, sizes);
    KalmanTracking kalman{link.model, draw.chance(0.3)};
    if (draw.chance(0.3)) kalman.model.impulse_probability = draw.ratio(1e-4, 0.5);
    if (draw.chance(0.3)) kalman.model.likelihood_scale = draw.ratio(0.1, 1);
    config.tracking = kalman;
    if (draw.chance(0.2)) config.tracking = link.first_taps();
    return config;
}

std::shared_ptr<Equalizer> survivor(Draw& draw, const Link& link, const Sizes& sizes) {
    const FilterConfig config = any_tracker(draw, link, sizes);
    return make_equalizer(config, draw_survivors(draw));
}

std::shared_ptr<Equalizer> mixture_kalman(Draw& draw, const Link& link, const Sizes& sizes) {
    const FilterConfig config = any_tracker(draw, link, sizes);
    return make_equalizer(config, draw_sampling(draw));
}

std::shared_ptr<Equalizer> self_tuning(Draw& draw, const Link& link, const Sizes& sizes) {
    SelfTuningConfig config;
    config.filter = filter_for(link, sizes);
    config.search = draw_survivors(draw);
    if (draw.chance(0.2)) config.search = draw_sampling(draw);
    config.max_taps = draw.chance() ? link.taps() : draw.size(1, 8);
    config.equal_taps = draw.chance(0.3);
    if (draw.chance(0.2)) config.tap_powers = link.model.tap_powers;
    if (draw.chance(0.4)) config.noise_variance = link.model.noise_variance;
    if (draw.chance(0.4)) config.ar = link.model.ar;
    if (draw.chance(0.2)) config.max_frequency = draw.uniform(0, 0.12);
    config.align_to_first_path = draw.chance();
    return make_equalizer(config);
}

std::shared_ptr<Equalizer> trellis(Draw& draw, const Link& link, const Sizes& sizes) {
    TrellisConfig config{link.alphabet, link.first_taps(), link.samples_per_symbol, 1,
                         sizes.lag,     sizes.simd};
    while (2 * config.states <= sizes.particles) config.states *= 2;
    if (draw.chance()) {
        const bool shared = draw.chance();
        const int count = link.taps() * (shared ? 1 : link.samples_per_symbol);
        config.tracking =
            LmsTracking{std::vector<Complex>(count), draw.uniform(0.01, 1) / link.taps(),
                        link.model.noise_variance, shared};
    }
    return make_equalizer(config);
}

std::shared_ptr<Equalizer> sis(Draw& draw, const Link& link, const Sizes& sizes,
                               const SisTracking& tracking) {
    SisConfig config{link.alphabet,           tracking,        draw_sampling(draw), {},
                     link.samples_per_symbol, sizes.particles, sizes.lag,           sizes.simd};
    if (draw.chance()) config.max_log_gamma = draw.ratio(0.01, 100);
    config.search.proposal = Proposal::optimal;
    return make_equalizer(config);
}

RlsTracking draw_rls(Draw& draw, const Link& link) {
    return {link.model.tap_powers, link.model.noise_variance, draw.one_of({0.9, 0.995, 1.0})};
}

PrefilterCriterion draw_criterion(Draw& draw) {
    return draw.one_of({PrefilterCriterion::mmse, PrefilterCriterion::zero_forcing});
}

std::shared_ptr<Equalizer> sis_rls(Draw& draw, const Link& link, const Sizes& sizes) {
    return sis(draw, link, sizes, draw_rls(draw, link));
}

std::shared_ptr<Equalizer> sis_delayed(Draw& draw, const Link& link, const Sizes& sizes) {
    const int delay = draw.below(1 + 4 / link.alphabet.bits_per_symbol());
    Lookahead lookahead{link.first_taps(), delay, draw.chance()};
    if (draw.chance()) lookahead.tracking = draw_rls(draw, link);
    return sis(draw, link, sizes, lookahead);
}

std::shared_ptr<Equalizer> sis_prefiltered(Draw& draw, const Link& link, const Sizes& sizes) {
    return sis(
        draw, link, sizes,
        PrefilteredTaps{link.first_taps(), draw_criterion(draw), draw.size(link.taps(), 64)});
}

std::shared_ptr<Equalizer> sis_adaptive(Draw& draw, const Link& link, const Sizes& sizes) {
    const int room = (kMaxDfeCoefficients + 1 - link.taps()) / link.samples_per_symbol;
    const int forward = draw.size(1, std::min(room, 12));
    AdaptiveDfe dfe{link.taps(),
                    forward,
                    draw.below(forward),
                    draw.one_of({Adaptation::lms, Adaptation::rls}),
                    draw.one_of({0.9, 0.995, 1.0}),
                    draw.ratio(0.01, 1),
                    {}};
    if (draw.chance()) dfe.update_period = draw.size(1, kMaxUpdatePeriod);
    return sis(draw, link, sizes, dfe);
}

std::shared_ptr<Equalizer> bootstrap(Draw& draw, const Link& link, const Sizes& sizes) {
    BootstrapConfig config;
    config.alphabet = link.alphabet;
    config.proposal = static_cast<BootstrapProposal>(draw.below(3));
    config.resampling = draw_sampling(draw).resampling;
    config.most_frequent_state = draw.chance();
    config.prefilter = draw_criterion(draw);
    if (draw.chance(0.3)) config.prefilter.reset();
    config.samples_per_symbol = link.samples_per_symbol;
    config.particles = sizes.particles;
    config.lag = sizes.lag;
    config.simd = sizes.simd;
    return make_equalizer(config, link.first_taps());
}

std::shared_ptr<Equalizer> linear_kalman(Draw&, const Link& link, const Sizes& sizes) {
    return make_kalman_equalizer(link.alphabet, link.first_taps(), link.samples_per_symbol,
                                 std::min(sizes.lag, 16));
}

std::shared_ptr<Equalizer> hybrid_rls(Draw& draw, const Link& link, const Sizes& sizes) {
    HybridRlsConfig config;
    config.alphabet = link.alphabet;
    config.pulse.assign(link.samples_per_symbol, 1.0);
    config.particles = sizes.particles;
    config.order = link.model.ar.size();
    if (draw.chance()) config.ar = link.model.ar;
    if (draw.chance()) config.noise_variance = link.model.noise_variance;
    config.rician = draw.chance(0.3);
    config.noise = static_cast<NoiseDensity>(draw.below(3));
    config.search = draw_sampling(draw);
    config.simd = sizes.simd;
    return make_equalizer(config);
}

template <class Method>
std::shared_ptr<Equalizer> mimo(Draw& draw, const Link& link, const Sizes& sizes) {
    constexpr bool kViterbi = std::is_same_v<Method, MimoViterbi>;
    MimoConfig config{link.alphabet,
                      link.transmitters,
                      link.samples_per_symbol,
                      link.taps(),
                      {},
                      {},
                      sizes.particles,
                      std::min(sizes.lag, kMaxMimoLag),
                      sizes.simd};
    if (draw.chance()) config.statistics.tap_powers = link.model.tap_powers;
    if (draw.chance()) config.statistics.ar = ar_from_doppler(draw.ratio(1e-3, 0.03), 1);
    if (kViterbi || draw.chance()) config.statistics.noise_variance = link.model.noise_variance;
    if (kViterbi) {
        config.channel = link.first_taps().taps;
        config.particles = 1 << static_cast<int>(std::log2(sizes.particles));
    }
    if (std::is_same_v<Method, DelayedSampling> || std::is_same_v<Method, AdaptiveSampling>) {
        config.lag = std::min(config.lag, link.transmitters > 2 ? 0 : 1);
    }
    return make_equalizer(config, Method{});
}

}  // namespace

const std::vector<Subject>& subjects() {
    static const std::vector<Subject> all = {
        {"survivor", survivor},
        {"mixture-kalman", mixture_kalman},
        {"self-tuning", self_tuning, 8, 2500, 128},
        {"trellis", trellis},
        {"sis-rls", sis_rls},
        {"sis-delayed", sis_delayed, 8, 150, 512},
        {"sis-prefiltered", sis_prefiltered},
        {"sis-adaptive", sis_adaptive, kMaxTaps, 200, 512},
        {"bootstrap", bootstrap},
        {"linear-kalman", linear_kalman},
        {"hybrid-rls", hybrid_rls, 1, 600},
        {"mimo-survivor", mimo<MimoSurvivors>, 8, 200, 512, kMaxPoints, kMaxTransmitters},
        {"mimo-viterbi", mimo<MimoViterbi>, 8, 200, 512, kMaxPoints, kMaxTransmitters},
        {"mimo-delayed", mimo<DelayedSampling>, 8, 100, 128, 4, 3},
        {"mimo-adaptive", mimo<AdaptiveSampling>, 8, 100, 128, 4, kMaxTransmitters},
    };
    return all;
}

FilterConfig filter_for(const Link& link, const Sizes& sizes) {
    return {link.alphabet,
            KalmanTracking{link.model},
            link.samples_per_symbol,
            sizes.particles,
            sizes.lag,
            sizes.simd};
}

SamplingSearch draw_sampling(Draw& draw) {
    return {draw.one_of({Proposal::optimal, Proposal::optimal, Proposal::prior}),
            draw.one_of({Resampling::systematic, Resampling::multinomial, Resampling::stratified,
                         Resampling::residual}),
            draw.one_of({0.0, 0.5, 0.5, 1.0}), draw.chance(),
            static_cast<uint64_t>(draw.below(99))};
}

}  // namespace gr::pfeq::test
