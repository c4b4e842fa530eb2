// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pfeq/hybrid_rls.h>

#include <algorithm>

#include "model/fading_dynamics.h"
#include "model/prior.h"

namespace gr::pfeq {

/// The particles of HybridRls: each is a path of the channel, with RLS on its AR coefficients.
/// Samples are scaled to a power near 1.
class PathCloud {
public:
    struct Sample {
        Complex value;
        float gain, noise_variance;
        Prior prior;
        bool erased;
    };

    struct Report {
        /// False if no particle has any weight. The cloud then needs a new start.
        bool healthy;
        float evidence, effective_size;
        /// The posterior means of the channel, and of the squared error at the nearest point.
        Complex channel;
        float squared_error;
    };

    /// Posterior means, in the terms of FadingDynamics.
    struct Coefficients {
        double feedback[kMaxArOrder];
        Complex intercept;
    };

    virtual ~PathCloud() = default;

    /// Returns to the first random number, and to the point that precedes a stream.
    virtual void rewind() = 0;
    /// Spreads the particles about `sample`, which is to be observed next. The input was multiplied
    /// by `scale`. What the configuration says of the start holds only for the `first`.
    virtual void start(const Sample& sample, double scale, bool first) = 0;
    virtual Report observe(const Sample& sample) = 0;
    /// Appends the symbol whose samples have been observed.
    virtual void decide(Results& results) = 0;
    virtual Coefficients coefficients() const = 0;
};

/// `config` has been checked, and its SIMD target chosen.
std::unique_ptr<PathCloud> make_path_cloud(const HybridRlsConfig& config);

}  // namespace gr::pfeq
