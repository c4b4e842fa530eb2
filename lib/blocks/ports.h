// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::pfeq {

/// Whether nothing more will arrive at an input, and at most `unread` items are left in it.
///
/// The scheduler ends a block once its forecast cannot be met. A block that holds symbols back
/// therefore forecasts 0 when this is true, gives them out, and returns WORK_DONE.
bool input_ended(const gr::block& block, int port, int unread = 0);

/// Whether an output has a reader other than make_spare_outputs(). Ask in start().
bool output_in_use(const gr::block& block, int port);

}  // namespace gr::pfeq
