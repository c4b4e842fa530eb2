// SPDX-License-Identifier: GPL-3.0-or-later
// What the Equalizer interface promises, for every method and on every SIMD target.
#include <doctest/doctest.h>
#include <gnuradio/pfeq/self_tuning.h>
#include <gnuradio/pfeq/simd_target.h>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <stdexcept>

#include "subjects.h"

namespace gr::pfeq::test {
namespace {

/// Calls `check` for each family and seed. The targets take turns.
void for_every_subject(
    int usual_cases, const std::function<void(const Subject&, Draw&, const std::string&)>& check) {
    const std::vector<std::string> targets = simd_targets();
    for (const Subject& subject : subjects()) {
        for (int seed = 0; seed < cases(usual_cases); ++seed) {
            const std::string& target = targets[seed % targets.size()];
            INFO(subject.name, " on ", target, ", seed ", seed);
            Draw draw(seed);
            CHECK_NOTHROW(check(subject, draw, target));
        }
    }
}

template <class T>
bool all_finite(const std::vector<T>& values) {
    return std::all_of(values.begin(), values.end(), [](T value) {
        return std::isfinite(std::real(value)) && std::isfinite(std::imag(value));
    });
}

void check_well_formed(const Results& results, const StreamShape& shape, size_t symbols,
                       int transmitters) {
    CHECK(results.symbols.size() == symbols * transmitters);
    CHECK(results.llr.size() == symbols * transmitters * shape.bits_per_symbol);
    CHECK(results.channel.size() == symbols * shape.channel_size);
    CHECK(results.effective_size.size() == symbols);
    CHECK(results.evidence.size() == symbols);
    CHECK(all_finite(results.symbols));
    CHECK(all_finite(results.channel));
    CHECK(all_finite(results.effective_size));
    CHECK(all_finite(results.evidence));
    CHECK(std::all_of(results.llr.begin(), results.llr.end(),
                      [](float llr) { return std::abs(llr) <= kMaxLlr; }));
    for (const ChannelEstimate& estimate : results.estimates) {
        CHECK(all_finite(estimate.tap_powers));
        CHECK(std::isfinite(estimate.noise_variance + estimate.doppler + estimate.frequency));
    }
}

/// Each piece is a copy, so that a sanitizer sees a read beyond it or after it.
Results equalize_in_pieces(Equalizer& equalizer, const Link& link, Draw& draw, bool diagnostics) {
    Results results;
    results.diagnostics = diagnostics;
    int longest_delay = 0;
    for (int first = 0; first < link.length();) {
        const int count = std::min(draw.size(0, 400), link.length() - first);
        const Input piece = link.piece(first, count);
        const std::vector<Complex> samples(piece.samples,
                                           piece.samples + count * link.samples_per_symbol);
        const std::vector<int8_t> known(piece.known, piece.known + count * link.transmitters);
        const bool blind = known == std::vector<int8_t>(known.size(), kUnknown);
        equalizer.process({samples.data(), piece.count, blind ? nullptr : known.data()}, results);
        first += count;
        longest_delay =
            std::max(longest_delay, first - static_cast<int>(results.size()) / link.transmitters);
    }
    CHECK(longest_delay <= equalizer.shape().max_delay);
    equalizer.finish(results);
    return results;
}

/// The second run also shows that finish() starts afresh.
void check_whole_against_pieces(Equalizer& equalizer, const Link& link, Draw& draw) {
    const Results whole = equalize(equalizer, link);
    check_well_formed(whole, equalizer.shape(), link.length(), link.transmitters);
    const Results pieces = equalize_in_pieces(equalizer, link, draw, draw.chance(0.7));
    CHECK((pieces.symbols == whole.symbols));
    CHECK((pieces.llr == whole.llr));
    if (!pieces.diagnostics) return;
    CHECK((pieces.channel == whole.channel));
    CHECK((pieces.effective_size == whole.effective_size));
    CHECK((pieces.evidence == whole.evidence));
}

Link draw_link(Draw& draw, const Subject& subject) {
    const int symbols = 1 + draw.below(draw.chance(0.2) ? 10 : subject.symbols);
    LinkLimits limits{subject.points, std::min(subject.taps, 5), 3, 1e-6, 2};
    limits.transmitters = 1 + draw.below(subject.transmitters);
    Link link(draw, limits, symbols);
    link.train(draw.one_of({0, 0, 1, 40, 40}));
    return link;
}

/// Overwrites a few runs of samples with what a broken radio or file might give.
void spoil(Link& link, Draw& draw) {
    const float level = std::sqrt(link.model.total_power());
    for (int runs = draw.size(1, 5); runs > 0; --runs) {
        const float bad = draw.one_of<float>({NAN, INFINITY, -INFINITY, FLT_MAX, 1e30f, 1e18f,
                                              3e3f * level, 1e-20f, FLT_TRUE_MIN, 0});
        const int size = link.samples.size(), first = draw.chance(0.2) ? 0 : draw.below(size);
        const int count = draw.size(1, size - first);
        const bool noisy = draw.chance();
        for (int i = first; i < first + count; ++i) {
            link.samples[i] = noisy ? bad * draw.gaussian(1) : Complex(0, bad);
        }
    }
}

TEST_CASE("the output does not depend on how the input is cut") {
    for_every_subject(24, [](const Subject& subject, Draw& draw, const std::string& target) {
        const Link link = draw_link(draw, subject);
        const Sizes sizes{draw.size(1, 70), draw.size(0, kMaxLag), target};
        check_whole_against_pieces(*subject.make(draw, link, sizes), link, draw);
    });
}

/// Sets of up to 256 points that turn, known symbols of any kind, and priors, some of them bad.
TEST_CASE("cutting the input does not matter with a prior either") {
    int made = 0, tried = 0;
    for_every_subject(12, [&](const Subject& subject, Draw& draw, const std::string& target) {
        Link link = draw_link(draw, subject);
        std::vector<Complex> points(std::min(subject.points, draw.one_of({2, 3, 32, 100, 256})));
        for (Complex& point : points) point = draw.gaussian(1);
        link.alphabet = Modulation(
            points, {}, link.transmitters == 1 && subject.transmitters == 1 && draw.chance(),
            draw.one_of({0.0, 0.8}));
        std::shared_ptr<Equalizer> equalizer;
        try {
            ++tried;
            equalizer = subject.make(draw, link, {draw.size(1, 20), draw.size(0, 20), target});
            ++made;
        } catch (const std::invalid_argument&) {
            return;  // Some methods, and some of their settings, are for fewer points.
        }
        const int count = std::min(link.length(), 60), each = link.transmitters;
        const int bits = each * link.alphabet.bits_per_symbol();
        std::vector<Complex> known(count * each);
        std::vector<float> prior(count * bits);
        for (Complex& symbol : known)
            symbol = draw.one_of<Complex>({NAN, NAN, 1e20f, 0, points[0], draw.gaussian(4)});
        for (float& value : prior) value = draw.one_of<float>({NAN, INFINITY, -1e9, 0, 2, -3});
        const bool searches = subject.name != "linear-kalman" && subject.name != "hybrid-rls";
        const auto in_pieces_of = [&](int size) {
            Results results;
            for (int k = 0; k < count; k += size) {
                Input input = link.piece(k, std::min(size, count - k));
                input.known_symbols = &known[k * each];
                input.prior = searches ? &prior[k * bits] : nullptr;
                equalizer->process(input, results);
            }
            equalizer->finish(results);
            return results;
        };
        const Results whole = in_pieces_of(count), pieces = in_pieces_of(draw.size(1, 9));
        check_well_formed(whole, equalizer->shape(), count, each);
        CHECK((pieces.symbols == whole.symbols && pieces.llr == whole.llr));
    });
    CHECK(made > tried * 3 / 4);
}

TEST_CASE("lock stays in step with the symbols, or empty") {
    Results judged, unjudged;
    judged.append_blanks(3, {});
    judged.lock = {0, 1, 1};
    for (Results* results : {&judged, &unjudged}) {
        results->append_blanks(2, {});
        results->drop(1, {});
    }
    CHECK((judged.lock == std::vector<uint8_t>{1, 1, 0, 0}));
    CHECK(unjudged.lock.empty());
}

TEST_CASE("bad samples and bad known symbols leave every output finite") {
    for_every_subject(32, [](const Subject& subject, Draw& draw, const std::string& target) {
        Link link = draw_link(draw, subject);
        spoil(link, draw);
        link.known[draw.below(link.length())] = draw.one_of({-128, -2, 16, 127});
        const Sizes sizes{draw.size(1, 40), draw.size(0, 64), target};
        check_whole_against_pieces(*subject.make(draw, link, sizes), link, draw);
    });
}

TEST_CASE("each size works at its limit") {
    for_every_subject(12, [](const Subject& subject, Draw& draw, const std::string& target) {
        LinkLimits limits{subject.points, std::min(subject.taps, 3), 2};
        limits.transmitters = subject.transmitters;
        Sizes sizes{draw.size(1, 20), draw.one_of({0, kMaxLag}), target};
        int symbols = 50;
        switch (draw.below(4)) {
            case 0:
                limits.taps = limits.least_taps = subject.taps;
                break;
            case 1:
                limits.samples_per_symbol = limits.least_samples = kMaxSamplesPerSymbol;
                break;
            case 2:
                sizes.particles = subject.particles - draw.below(2), symbols = 16;
                break;
            default:
                sizes.lag = kMaxLag, symbols = 3 * kMaxLag + 2;
        }
        const Link link(draw, limits, symbols);
        const auto equalizer = subject.make(draw, link, sizes);
        Results nothing;
        equalizer->process({}, nothing);
        equalizer->finish(nothing);
        check_well_formed(nothing, equalizer->shape(), 0, link.transmitters);
        check_well_formed(equalize(*equalizer, link), equalizer->shape(), symbols,
                          link.transmitters);
    });
}

TEST_CASE("a size beyond its limit is refused by name") {
    Draw draw(0);
    Link link(draw, {2, 1, 1}, 1);
    const auto refusal = [&](const Sizes& sizes, const SurvivorSearch& search = {}) -> std::string {
        try {
            make_equalizer(filter_for(link, sizes), search);
        } catch (const std::invalid_argument& error) {
            return error.what();
        }
        return "";
    };
    using doctest::Contains;
    CHECK(refusal({1, 0, ""}) == "");
    for (int particles : {0, kMaxParticles + 1}) {
        CHECK(refusal({particles, 0, ""}).c_str() == Contains("particles"));
    }
    for (int lag : {-1, kMaxLag + 1}) CHECK(refusal({1, lag, ""}).c_str() == Contains("lag"));
    CHECK(refusal({1, 0, ""}, {kMaxLag + 1}).c_str() == Contains("merge_depth"));
    CHECK(refusal({1, 0, "mmx"}).c_str() == Contains("scalar"));
    link.model.tap_powers.assign(kMaxTaps + 1, 1);
    CHECK(refusal({1, 0, ""}).c_str() == Contains("taps"));
    link.samples_per_symbol = kMaxSamplesPerSymbol + 1;
    CHECK(refusal({1, 0, ""}).c_str() == Contains("sps"));
}

/// The share of wrong bits from symbol `first` on, at the best of the delays that a blind receiver
/// may have slipped to.
double differential_error_rate(const Results& results, const Link& link, int first) {
    constexpr int kSlip = 3;
    int fewest = link.length();
    for (int slip = -kSlip; slip <= kSlip; ++slip) {
        int errors = 0;
        for (int k = first; k < link.length() - kSlip; ++k) {
            errors += (results.llr[k + slip] > 0) != (link.sent[k] != link.sent[k - 1]);
        }
        fewest = std::min(fewest, errors);
    }
    return static_cast<double>(fewest) / (link.length() - first);
}

TEST_CASE("survivor finds the signal again after bad samples") {
    constexpr int kSpoiled = 1500, kSettled = 5000, kLength = 6000;
    constexpr double kFound = 0.15;  // Above what a deep fade costs, and far below guessing.
    const std::vector<std::string> targets = simd_targets();
    for (int seed = 0; seed < cases(16); ++seed) {
        CAPTURE(seed);
        Draw draw(seed);
        Link link(draw, {2, 2, 1, 1e-3, 3e-3, 2e-3}, kLength);
        link.alphabet = Alphabet(link.alphabet.points(), {}, true);
        Link start = link;
        start.samples.resize(kSpoiled);
        spoil(start, draw);
        std::copy(start.samples.begin(), start.samples.end(), link.samples.begin());

        SelfTuningConfig config;
        config.filter = filter_for(link, {16, 32, targets[seed % targets.size()]});
        config.max_taps = 4;
        const Results told = equalize(*make_equalizer(config.filter, SurvivorSearch{}), link);
        CHECK(differential_error_rate(told, link, kSettled) < kFound);
        CHECK(differential_error_rate(equalize(*make_equalizer(config), link), link, kSettled) <
              kFound);
    }
}

}  // namespace
}  // namespace gr::pfeq::test
