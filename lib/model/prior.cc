// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/prior.h"

#include <algorithm>

#include "base/require.h"

namespace gr::pfeq {
namespace {

/// A known symbol this near to a point is that point.
constexpr float kRounding = 1e-3f;
/// A larger one is a fault, and counts as unknown. Single precision could not track through it.
constexpr float kLargestKnown = 1e3f;

bool is_known(Complex symbol) {
    return std::norm(symbol) < kLargestKnown * kLargestKnown;
}

}  // namespace

Prior::Prior(const Modulation& modulation, const Input& input, size_t k)
    : Prior(modulation, input.known ? input.known[k] : kUnknown) {
    if (input.known_symbols && is_known(input.known_symbols[k])) {
        const Complex sent = input.known_symbols[k];
        *this = Prior(modulation, modulation.nearest(sent));
        foreign = std::norm(sent - symbol) > kRounding * kRounding;
        if (foreign) symbol = sent;
    }
    // The step to a known point is still in doubt while the point before it is.
    soft = input.prior && (known == kUnknown || modulation.differential());
    for (int b = 0, count = soft ? modulation.bits_per_symbol() : 0; b < count; ++b) {
        const float given = input.prior[k * count + b];
        bits[b] = std::isnan(given) ? 0 : std::clamp(given, -kMaxLlr, kMaxLlr);
    }
}

void Prior::log_weights(const Modulation& modulation, float* weights) const {
    const int size = modulation.size(), count = modulation.bits_per_symbol();
    for (int c = 0; c < size; ++c) {
        weights[c] = 0;
        for (int b = 0; b < count; ++b)
            weights[c] += bits[b] * (modulation.values()[c] >> (count - 1 - b) & 1);
    }
    const float peak = *std::max_element(weights, weights + size);
    float sum = 0;
    for (int c = 0; c < size; ++c) sum += std::exp(weights[c] - peak);
    const float log_mean = peak + std::log(sum / size);
    for (int c = 0; c < size; ++c) weights[c] -= log_mean;
}

void check_known_symbols(const Modulation& modulation, const Complex* symbols, size_t count) {
    if (!symbols || !modulation.real()) return;
    const auto complex = [](Complex x) { return is_known(x) && std::abs(x.imag()) > kRounding; };
    require(std::none_of(symbols, symbols + count, complex),
            "a known symbol is complex, and the points are real; use Modulation::as_complex()");
}

void refuse_prior(const Input& input, const char* method) {
    if (!input.prior) return;
    require(false, std::string(method) + " has no search that could take a prior; survivor has");
}

void ForeignSymbols::note(const Modulation& modulation, const Input& input, size_t count) {
    check_known_symbols(modulation, input.known_symbols, count);
    for (size_t k = 0; input.known_symbols && k < count; ++k) {
        const Prior prior(modulation, input, k);
        if (prior.foreign) waiting_.emplace_back(noted_ + k, prior.symbol);
    }
    noted_ += count;
}

void ForeignSymbols::restore(Results& results, size_t first) {
    const uint64_t end = restored_ + (results.size() - first);
    for (; !waiting_.empty() && waiting_[0].first < end; waiting_.pop_front()) {
        results.symbols[first + (waiting_[0].first - restored_)] = waiting_[0].second;
    }
    restored_ = end;
}

}  // namespace gr::pfeq
