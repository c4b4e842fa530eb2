// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/sample_history.h"

namespace gr::pfeq {

/// The mean log-likelihood of `count` samples as Gaussian noise with their own spectrum, raised by
/// white noise of power `floor`. Without a floor, an empty band would explain anything.
double evidence_as_coloured_noise(const Complex* samples, size_t count, double floor);

}  // namespace gr::pfeq
