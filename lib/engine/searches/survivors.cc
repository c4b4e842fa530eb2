// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/searches/survivors.h"

#include <algorithm>
#include <cmath>

namespace gr::pfeq {

Survivors::Survivors(const Survivors& other)
    : beliefs(other.beliefs->clone()),
      count(other.count),
      paths(other.paths.begin(), other.paths.begin() + count),
      costs(other.costs.begin(), other.costs.begin() + count),
      merge_depth(other.merge_depth),
      compares_beliefs(other.compares_beliefs),
      merge_rotations(other.merge_rotations),
      unturned(other.unturned),
      largest_power(other.largest_power),
      spent(other.spent),
      usual_cost(other.usual_cost),
      doubt(other.doubt),
      work(other.work),
      work_at_shock(other.work_at_shock),
      broken(other.broken) {}

int Survivors::best() const {
    return static_cast<int>(std::min_element(costs.begin(), costs.begin() + count) - costs.begin());
}

double Survivors::evidence() const {
    float total = 0;
    for (int n = 0; n < count; ++n) total += std::exp(-costs[n]);
    return std::log(total) - spent;
}

}  // namespace gr::pfeq
