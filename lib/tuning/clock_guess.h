// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning/run.h"

namespace gr::pfeq {

/// How much faster the symbols come than `run` takes them, as a ratio less 1, up to `largest`.
/// Empty if nothing stands out. The run has two samples a symbol.
///
/// A pulse's two band edges carry the same symbols, so their product turns at the symbol rate.
/// Paths that fade apart turn it too: the guess needs checking.
std::optional<double> guess_clock_error(const Run& run, Position from, double largest);

}  // namespace gr::pfeq
