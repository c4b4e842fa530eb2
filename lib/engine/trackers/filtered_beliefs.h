// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trackers/beliefs.h"

namespace gr::pfeq {

/// What comes out of the forward filter of an MMSE decision-feedback equalizer:
///
///     z[k] = g (s[k] + sum_i feedback[i] s[k - 1 - i]) + error.
struct FilteredModel {
    /// At most kMaxTaps - 1.
    std::vector<Complex> feedback;
    double error_variance = 0.1;
    /// What share of an error in its size, and in its phase, g makes up at each symbol.
    float size_gain = 0.01f, phase_gain = 0.03f;
    /// Half for real samples.
    float likelihood_scale = 1;

    /// The next g. `error` is z - g x, and `per_power` is 1 / |g|^2, roughly.
    Complex corrected(Complex g, Complex error, Complex x_over_energy, float per_power) const {
        const Complex step = error * std::conj(x_over_energy);
        const float turn = (step * std::conj(g)).imag() * (phase_gain - size_gain) * per_power;
        return g + size_gain * step + std::clamp(turn, -0.5f, 0.5f) * Complex(-g.imag(), g.real());
    }
    /// The mean of |s[k] + the echoes|^2.
    float energy() const;
};

/// Survivors behind such a filter, which each follow only g.
///
/// The filter gives the exact posterior of Gaussian symbols. Dividing their prior out gives that of
/// the real ones, with all later samples already weighed, so that few survivors are needed. A cost
/// is therefore a log-likelihood ratio against Gaussian symbols, and 0 on average for noise.
class FilteredBeliefs : public Beliefs {
public:
    /// The feedback keeps its length. Every survivor's g is multiplied by `scale`. `power` is the
    /// |g|^2 to expect after that.
    virtual void set_model(const FilteredModel& model, float scale, float power) = 0;
    virtual Complex gain(int survivor) const = 0;
};

/// One survivor with the gain `g`. `simd` is a result of choose_simd_target().
std::unique_ptr<FilteredBeliefs> make_filtered(const FilteredModel& model, Complex g,
                                               const std::string& simd);

}  // namespace gr::pfeq
