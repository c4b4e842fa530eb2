// SPDX-License-Identifier: GPL-3.0-or-later
// The engine against the reference, on every SIMD target.
#include <doctest/doctest.h>
#include <gnuradio/pfeq/simd_target.h>

#include <algorithm>
#include <cmath>

#include "reference.h"
#include "subjects.h"

namespace gr::pfeq::test {
namespace {

/// The largest differences from the reference.
struct Differences {
    double evidence = 0;        ///< In nats, and in proportion beyond 20.
    double channel = 0;         ///< Over the taps' root mean square.
    double symbol = 0;          ///< In the symbols' mean.
    double probability = 0;     ///< That a bit is 1.
    double llr = 0;             ///< Between -12 and 12.
    double effective_size = 0;  ///< As a share.
};

/// Rounding in single precision, and the engine's short series for exp and log.
constexpr Differences kRounding{2e-3, 2e-3, 4e-3, 2e-3, 1e-2, 5e-3};

void widen(double& largest, double difference) {
    largest = std::isnan(difference) ? INFINITY : std::max(largest, std::abs(difference));
}

/// After a sample that nothing foresaw, survivor may decide older symbols without it.
bool decided_early(const std::vector<Belief>& beliefs, size_t now, size_t symbol,
                   const Results& results, const StreamShape& shape) {
    if (symbol + 6 >= now) return false;
    double usual = 0;
    for (size_t k = 0; k < now; ++k) usual += beliefs[k].evidence / now;
    const size_t bit = symbol * shape.bits_per_symbol;
    const auto miss = [&](const Belief& belief) {
        return std::abs(results.llr[bit] - std::log(belief.ones[bit] / (1 - belief.ones[bit])));
    };
    return beliefs[now].evidence < usual - 10 && miss(beliefs[now - 1]) < miss(beliefs[now]);
}

/// Feeds a symbol at a time, and holds each output against what was believed when it came out.
Differences compare(Equalizer& equalizer, const Link& link, const std::vector<Belief>& beliefs) {
    const StreamShape shape = equalizer.shape();
    const double level = std::sqrt(link.model.total_power());
    Differences found;
    Results results;
    for (size_t k = 0, done = 0; k < beliefs.size(); ++k) {
        const Belief& belief = beliefs[k];
        equalizer.process(link.piece(k, 1), results);
        if (k + 1 == beliefs.size()) equalizer.finish(results);
        widen(found.evidence, (results.evidence.at(k) - belief.evidence) /
                                  std::max(1.0, std::abs(belief.evidence) / 20));
        widen(found.effective_size, results.effective_size.at(k) / belief.effective_size - 1);
        for (int i = 0; i < shape.channel_size; ++i) {
            const std::complex<double> tap = results.channel.at(k * shape.channel_size + i);
            widen(found.channel, std::abs(tap - belief.channel.at(i)) / level);
        }
        for (; done < results.size(); ++done) {
            const Belief& then =
                decided_early(beliefs, k, done, results, shape) ? beliefs[k - 1] : belief;
            widen(found.symbol, std::abs(Complex(then.symbols[done]) - results.symbols[done]));
            for (int b = 0; b < shape.bits_per_symbol; ++b) {
                const double llr = results.llr.at(done * shape.bits_per_symbol + b);
                const double one = std::clamp(then.ones[done * shape.bits_per_symbol + b], 0., 1.);
                widen(found.probability, 1 / (1 + std::exp(-llr)) - one);
                widen(found.llr, std::clamp(llr, -12., 12.) -
                                     std::clamp(std::log(one / (1 - one)), -12., 12.));
            }
        }
    }
    CHECK(results.size() == beliefs.size());
    return found;
}

template <class Search>
void check_every_target(const Link& link, FilterConfig config, const Search& search,
                        const std::vector<Belief>& beliefs, const Differences& allowed) {
    for (const std::string& target : simd_targets()) {
        CAPTURE(target);
        config.simd = target;
        const Differences found = compare(*make_equalizer(config, search), link, beliefs);
        CHECK(found.evidence <= allowed.evidence);
        CHECK(found.channel <= allowed.channel);
        CHECK(found.symbol <= allowed.symbol);
        CHECK(found.probability <= allowed.probability);
        CHECK(found.llr <= allowed.llr);
        CHECK(found.effective_size <= allowed.effective_size);
    }
}

/// Any tracker that the reference has. It also erases a sample, now and then.
FilterConfig draw_filter(Draw& draw, Link& link, double chance_of_known_taps) {
    FilterConfig config = filter_for(link, {1, draw.size(0, 20), ""});
    config.tracking = KalmanTracking{link.model, link.model.ar.size() < 3 && draw.chance(0.3)};
    if (draw.chance(chance_of_known_taps)) config.tracking = link.first_taps();
    if (draw.chance(0.3)) link.samples[draw.below(link.samples.size())] = NAN;
    return config;
}

TEST_CASE("with every symbol known, both searches are one Kalman filter") {
    for (int seed = 0; seed < cases(40); ++seed) {
        CAPTURE(seed);
        Draw draw(seed);
        Link link(draw, {kMaxPoints, 8, 4, 1e-3, 0.3}, 150);
        link.train(link.length());
        FilterConfig config = draw_filter(draw, link, 0);
        config.particles = draw.size(1, 40);
        const std::vector<Belief> beliefs = reference(link, config, {});
        check_every_target(link, config, SurvivorSearch{}, beliefs, kRounding);
        Differences any_size = kRounding;  // The sampler's particles are all alike, and all count.
        any_size.effective_size = INFINITY;
        check_every_target(link, config, draw_sampling(draw), beliefs, any_size);
    }
}

TEST_CASE("survivor prunes, merges and decides as the reference does") {
    size_t compared = 0;
    for (int seed = 0; seed < cases(120); ++seed) {
        CAPTURE(seed);
        Draw draw(seed);
        Link link(draw, {kMaxPoints, 4, 2, 0.02, 0.3, 0.02}, 50);
        link.train(draw.one_of({0, 1, 8, 8}));
        for (int k = 0; k < link.length(); ++k) {
            if (draw.chance(0.05)) link.known[k] = link.sent[k];
        }
        FilterConfig config = draw_filter(draw, link, 0.1);
        config.particles = draw.chance() ? draw.one_of({4, 8, 16, 32}) : draw.size(1, 90);
        config.particles = std::min(config.particles, 256 / link.alphabet.size());
        const SurvivorSearch search{draw.one_of({0, 3, 5, 12, 12, 35}), draw.chance(0.8)};
        const std::vector<Belief> beliefs = reference(link, config, search);
        check_every_target(link, config, search, beliefs, kRounding);
        compared += beliefs.size();
    }
    CHECK(compared > 15u * cases(120));
}

TEST_CASE("given enough particles, survivor is exact and mixture-kalman is close") {
    for (int seed = 0; seed < cases(40); ++seed) {
        CAPTURE(seed);
        Draw draw(seed);
        Link link(draw, {4, 3, 2, 0.15, 0.5}, 8);
        if (link.alphabet.size() > 2 || draw.chance(0.3)) link.train(4);
        FilterConfig config = draw_filter(draw, link, 0.1);
        config.particles = 256;
        const std::vector<Belief> exact = reference(link, config, {0});
        REQUIRE(exact.size() == 8);
        check_every_target(link, config, SurvivorSearch{0}, exact, kRounding);
        config.particles = kMaxParticles;
        check_every_target(link, config, draw_sampling(draw), exact,
                           {0.25, 0.1, 0.2, 0.1, INFINITY, INFINITY});
    }
}

TEST_CASE("mixture-kalman draws the same on every target") {
    int runs = 0, alike = 0;
    for (int seed = 0; seed < cases(40); ++seed) {
        Draw draw(seed);
        Link link(draw, {kMaxPoints, 4, 2, 0.02, 0.3}, 40);
        FilterConfig config = draw_filter(draw, link, 0.1);
        config.particles = draw.size(2, 100);
        const SamplingSearch search = draw_sampling(draw);
        config.simd = "scalar";
        const Results plain = equalize(*make_equalizer(config, search), link);
        for (const std::string& target : simd_targets()) {
            if ((config.simd = target) == "scalar") continue;
            const Results wide = equalize(*make_equalizer(config, search), link);
            double largest = 0;
            for (int k = 0; k < link.length(); ++k) {
                widen(largest, std::abs(wide.symbols[k] - plain.symbols[k]));
            }
            ++runs;
            alike += largest < kRounding.symbol;
        }
    }
    // Rounding may tip one draw, after which two runs have nothing in common.
    CHECK(alike >= 0.8 * runs);
}

}  // namespace
}  // namespace gr::pfeq::test
