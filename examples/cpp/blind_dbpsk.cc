// SPDX-License-Identifier: GPL-3.0-or-later
// Sends DBPSK over two paths, and recovers it with no training and no knowledge of the channel.
#include <gnuradio/pfeq/self_tuning.h>

#include <iostream>
#include <random>

namespace pfeq = gr::pfeq;

int main() {
    constexpr size_t kSymbols = 10000;
    std::mt19937 random(1);
    std::normal_distribution<float> noise(0, 0.07f);
    std::vector<bool> bits;
    std::vector<pfeq::Complex> samples;
    float previous = -1;
    for (size_t k = 0; k < kSymbols; ++k) {
        bits.push_back(random() & 1);
        const float symbol = bits.back() ? -previous : previous;
        const pfeq::Complex echo = std::polar(0.8f, 0.002f * k) * previous;
        samples.push_back(0.7f * symbol + echo + pfeq::Complex{noise(random), noise(random)});
        previous = symbol;
    }

    pfeq::SelfTuningConfig config;
    config.filter.alphabet = pfeq::Modulation({-1.0f, 1.0f}, {}, /*differential=*/true);
    const auto equalizer = pfeq::make_equalizer(config);
    pfeq::Results results;
    equalizer->process({samples.data(), kSymbols}, results);  // In one piece, or in many.
    equalizer->finish(results);

    size_t errors = 0;
    for (size_t k = 0; k < kSymbols; ++k) errors += (results.llr[k] > 0) != bits[k];
    std::cout << errors << " errors in " << kSymbols << " bits, on " << equalizer->simd_target()
              << '\n';
}
