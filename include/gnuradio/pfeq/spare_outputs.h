// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::pfeq {

/// A sink with one input for each output of `source`, which throws everything away.
///
/// GNU Radio refuses a block whose output 1 is connected and whose output 0 is not. With this on
/// every output, any of them may be left open. This module's blocks do not count it as a reader.
gr::block_sptr make_spare_outputs(const gr::basic_block_sptr& source);

}  // namespace gr::pfeq
