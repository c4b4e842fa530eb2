// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/resampling.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

#include "dsp/pulse.h"

namespace gr::pfeq {
namespace {

// Rounding an instant to one of this many in a symbol leaves an error below -65 dB.
constexpr double kInstantsPerSymbol = 1024;

// Rounds off the outer third of the filter, which deepens its stop band. `x` is 1 at the end.
double taper(double x) {
    return 0.5 + 0.5 * std::cos(M_PI * std::clamp(3 * std::abs(x) - 2, 0.0, 1.0));
}

}  // namespace

void HalfBand::run(std::vector<Complex>& output) {
    if (input.size() <= 2 * kReach) return;
    const size_t count = (input.size() - 2 * kReach + 1) / 2, first = output.size();
    output.resize(first + count);
    for (size_t m = 0; m < count; ++m) {
        // The maximally flat half-band filter of 11 taps.
        const Complex* x = &input[2 * m + kReach];
        output[first + m] = 0.5f * x[0] + (150.0f / 512) * (x[-1] + x[1]) -
                            (25.0f / 512) * (x[-3] + x[3]) + (3.0f / 512) * (x[-5] + x[5]);
    }
    input.erase(input.begin(), input.begin() + 2 * count);
}

PulseResampler::PulseResampler(double period, double rolloff) {
    const double half_span = period * std::clamp(3 / std::max(rolloff, 1e-3), 6.0, 32.0);
    reach_ = static_cast<int>(half_span);
    length_ = (2 * reach_ + 2 + 15) / 16 * 16;  // VOLK's kernels take 16 taps a round.
    phases_ = static_cast<int>(std::ceil(kInstantsPerSymbol / period));
    for (int p = 0; p <= phases_; ++p) {
        for (int i = 0; i < length_; ++i) {
            const double t = i - reach_ - static_cast<double>(p) / phases_;
            const double tap = root_raised_cosine(t / period, rolloff) * taper(t / half_span);
            taps_.push_back(static_cast<float>(tap / period));
        }
    }
    input.resize(reach_);
}

void PulseResampler::run(double step, double end, std::vector<Complex>& output) {
    const auto held = static_cast<int64_t>(input.size());
    while (whole_ - first_ + length_ <= held && position() < end) {
        const auto phase = static_cast<size_t>(fraction_ * phases_ + 0.5);
        // Always the unaligned kernel, so that rounding does not depend on the buffer's address.
        volk_32fc_32f_dot_prod_32fc_u(&output.emplace_back(), &input[whole_ - first_],
                                      &taps_[phase * length_], length_);
        fraction_ += step;
        const auto carry = static_cast<int64_t>(fraction_);
        whole_ += carry;
        fraction_ -= static_cast<double>(carry);
    }
    const int64_t spent = std::min(whole_ - first_, held);
    input.erase(input.begin(), input.begin() + spent);
    first_ += spent;
}

}  // namespace gr::pfeq
