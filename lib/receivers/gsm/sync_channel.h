// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

namespace gr::pfeq::gsm {

struct SyncMessage {
    int bsic, frame_number;
};

/// Decodes the 148 soft bits of a synchronisation burst (TS 45.003, 4.7), if its parity holds.
/// It is done here so that the receiver needs no libosmocoding.
std::optional<SyncMessage> decode_sync(const float* llr);

}  // namespace gr::pfeq::gsm
