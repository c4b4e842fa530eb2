// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/channel_model.h>

namespace gr::pfeq {

/// An AR process of unit power, written for the state x = (h, its first difference, its second).
/// One step adds
///
///     sum_a feedback[a] x[a] + drive
///
/// to the highest difference, then each difference to the one below. In slow fading the usual
/// state (h[k], h[k-1]) has a covariance that single precision cannot tell from singular.
struct FadingDynamics {
    int order = 1;
    double feedback[kMaxArOrder] = {};
    double drive_variance = 0;
    /// The stationary covariance of x.
    double covariance[kMaxArOrder][kMaxArOrder] = {{1}};
};

/// Throws std::invalid_argument unless `ar` is stable or static.
FadingDynamics fading_dynamics(const std::vector<double>& ar);

/// FadingDynamics::feedback for any coefficients, stable or not, and the reverse.
void feedback_of(const double* ar, int order, double* feedback);
void ar_of(const double* feedback, int order, double* ar);

/// The AR process that fades as `ar` does, in `steps` steps for each of its own.
std::vector<double> oversample_ar(const std::vector<double>& ar, int steps);

}  // namespace gr::pfeq
