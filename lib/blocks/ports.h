// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::pfeq {

/// Whether nothing more will arrive at an input, and at most `unread` items are left in it.
///
/// The scheduler ends a block once its forecast cannot be met. A block that holds symbols back
/// therefore forecasts 0 when this is true, gives them out, and returns WORK_DONE.
bool input_ended(const gr::block& block, int port, int unread = 0);

/// The tags on the next `count` items of the first input, in order.
std::vector<gr::tag_t> next_tags(const gr::block& block, size_t count);

/// The key that `name` stands for. No tag has that of the empty name.
inline pmt::pmt_t tag_key(const std::string& name) {
    return name.empty() ? pmt::PMT_NIL : pmt::intern(name);
}

/// Whether an output has a reader other than make_spare_outputs(). Ask in start().
bool output_in_use(const gr::block& block, int port);

}  // namespace gr::pfeq
