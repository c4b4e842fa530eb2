// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receivers/gsm/burst_channel.h"

namespace gr::pfeq::gsm {

struct Whitened {
    Received samples;
    BurstChannel channel;
};

/// A neighbouring carrier leaks in at one edge of the band. If `residual` shows such a colour, this
/// passes the samples and the channel through the filter that predicts it away.
Whitened whiten(const Received& samples, const BurstChannel& channel, const Received& residual);

}  // namespace gr::pfeq::gsm
