// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/resampling.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::pfeq {

Resampler::Resampler(Resampling scheme, int count)
    : scheme_(scheme), count_(count), positions_(count), ends_(count + 1) {}

// Spread over [0, count): normalised sums of exponential gaps are sorted uniform draws.
void Resampler::draw_sorted_uniforms(int count, Random& random) {
    double sum = 0;
    for (int i = 0; i < count; ++i) positions_[i] = sum -= std::log(1 - random.uniform());
    sum -= std::log(1 - random.uniform());
    for (int i = 0; i < count; ++i) positions_[i] *= count / sum;
}

void Resampler::draw(const float* weights, Random& random, int32_t* parents) {
    const double scale = count_ / std::accumulate(weights, weights + count_, 0.0);
    int last = count_ - 1;
    while (last > 0 && weights[last] == 0) --last;

    // ends_[i] counts the particles whose run of children ends before child i. The last particle
    // with any weight takes what rounding leaves over.
    std::fill(ends_.begin(), ends_.end(), 0);
    if (scheme_ == Resampling::systematic) {
        double edge = random.uniform();
        for (int n = 0; n < last; ++n) {
            edge += weights[n] * scale;
            ++ends_[std::min(static_cast<int>(edge), count_)];
        }
    } else {
        const bool residual = scheme_ == Resampling::residual;
        int draws = count_;
        for (int n = 0; residual && n < count_; ++n) draws -= static_cast<int>(weights[n] * scale);
        if (scheme_ == Resampling::stratified) {
            for (int i = 0; i < draws; ++i) positions_[i] = i + random.uniform();
        } else {
            draw_sorted_uniforms(draws, random);
        }
        double edge = 0;
        for (int n = 0, drawn = 0, certain = 0; n < last; ++n) {
            const int whole = residual ? static_cast<int>(weights[n] * scale) : 0;
            certain += whole;
            edge += weights[n] * scale - whole;
            while (drawn < draws && positions_[drawn] < edge) ++drawn;
            ++ends_[std::min(certain + drawn, count_)];
        }
    }
    std::partial_sum(ends_.begin(), ends_.end() - 1, parents);
}

}  // namespace gr::pfeq
