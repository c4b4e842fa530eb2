// SPDX-License-Identifier: GPL-3.0-or-later
#include "subjects.h"

#include <gnuradio/pfeq/self_tuning.h>
#include <gnuradio/pfeq/trellis.h>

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

}  // namespace

const std::vector<Subject>& subjects() {
    static const std::vector<Subject> all = {
        {"survivor", survivor},
        {"mixture-kalman", mixture_kalman},
        {"self-tuning", self_tuning, 8, 2500, 128},
        {"trellis", trellis},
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
