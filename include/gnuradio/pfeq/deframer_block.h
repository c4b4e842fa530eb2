// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pfeq/deframer.h>

namespace gr::pfeq {

/// A Deframer as a GNU Radio block. Its message output `frames` has each frame as a PDU, with
/// `start`, `end` and `mended` in the dictionary.
gr::block_sptr make_deframer_block(const DeframerConfig& config);

}  // namespace gr::pfeq
