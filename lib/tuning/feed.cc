// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning/feed.h"

#include <algorithm>
#include <cmath>

#include "dsp/fourier.h"

namespace gr::pfeq {

Steering Steering::after(double symbols) const {
    Steering later = *this;
    later.time += symbols * period;
    later.phase += symbols * (frequency + symbols / 2 * drift);
    later.frequency += symbols * drift;
    later.turned += symbols * turn;
    return later;
}

void remove_carrier(const Steering& steering, Complex* samples, int count, int sps) {
    if (steering.phase == 0 && steering.frequency == 0 && steering.drift == 0) return;
    // Over so few symbols, neither rounding nor drift builds up.
    const int kPiece = steering.drift == 0 ? 64 : 16;
    for (int first = 0; first < count; first += kPiece) {
        const int symbols = std::min(kPiece, count - first);
        const double phase =
            steering.phase + first * (steering.frequency + first * steering.drift / 2);
        const double frequency = steering.frequency + (first + symbols / 2.0) * steering.drift;
        const Complex step = turn_by(-frequency / sps);
        Complex turn = turn_by(-phase);
        for (int n = first * sps; n < (first + symbols) * sps; ++n, turn *= step)
            samples[n] *= turn;
    }
}

}  // namespace gr::pfeq
