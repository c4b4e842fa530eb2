// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers/gsm/sample_history.h"

#include "dsp/pulse.h"
#include "receivers/gsm/algebra.h"

namespace gr::pfeq::gsm {
namespace {

constexpr float kLargestPower = 1e28f;
/// Gaussian noise exceeds this many times its mean power once in ten million samples.
constexpr float kImpulse = 16;
/// The filter is a root-raised cosine, which passes all but a hundredth of the signal.
constexpr double kRolloff = 0.3;

}  // namespace

void blank_impulses(std::vector<Complex>& samples) {
    const int count = static_cast<int>(samples.size());
    // A large impulse hides smaller ones.
    for (int round = 0, blanked = 1; round < 3 && blanked; ++round) {
        const float limit = kImpulse * energy(samples.data(), count) / count;
        blanked = 0;
        for (Complex sample : samples) blanked += std::norm(sample) > limit;
        if (!blanked) break;
        for (Complex& sample : samples) sample = std::norm(sample) > limit ? 0 : sample;
    }
}

SampleHistory::SampleHistory() {
    for (int i = -kReach; i <= kReach; ++i) {
        const double tap = root_raised_cosine(1.0 * i / kSamplesPerSymbol, kRolloff);
        filter_[i + kReach] = static_cast<float>(tap / kSamplesPerSymbol);
    }
}

void SampleHistory::append(const Complex* samples, size_t count) {
    Complex* fresh = History::append(samples, count);
    std::replace_if(
        fresh, fresh + count, [](Complex x) { return !(std::norm(x) < kLargestPower); }, 0);
}

void SampleHistory::copy(int64_t position, int count, Complex* out) const {
    const int64_t from = std::max(position, begin()), to = std::min(position + count, end());
    if (to - from < count) std::fill_n(out, count, Complex{});
    if (from < to) std::copy_n(at(from), to - from, out + (from - position));
}

void SampleHistory::symbols(int64_t position, int count, double carrier, Complex offset,
                            Complex* out) {
    const int length = (count - 1) * kSamplesPerSymbol + 2 * kReach + 1;
    stretch_.resize(length);
    copy(position - kReach, length, stretch_.data());
    blank_impulses(stretch_);
    for (Complex& sample : stretch_) sample = sample == Complex{} ? sample : sample - offset;

    // Moving the filter to the carrier leaves only its outputs to be turned back.
    const double angle = 2 * M_PI * carrier / kSampleRate;
    std::array<Complex, 2 * kReach + 1> tuned;
    std::complex<double> phase = std::polar(1.0, -angle * kReach), step = std::polar(1.0, angle);
    for (size_t i = 0; i < tuned.size(); ++i, phase *= step) tuned[i] = Complex(phase) * filter_[i];
    phase = 1;
    step = std::polar(1.0, -angle * kSamplesPerSymbol);
    for (int k = 0; k < count; ++k, phase *= step) {
        out[k] = correlate(&stretch_[k * kSamplesPerSymbol], tuned.data(), 2 * kReach + 1) *
                 Complex(phase);
    }
}

}  // namespace gr::pfeq::gsm
