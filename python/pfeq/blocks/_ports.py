# SPDX-License-Identifier: GPL-3.0-or-later
"""Hierarchical blocks of which any outputs may be left open."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import _native


class Shell(gr.hier_block2):
    """Has the ports of one native block, and lets any of its outputs stay open."""

    def __init__(
        self, inner: Any, *, messages_in: Sequence[str] = (), messages_out: Sequence[str] = ()
    ) -> None:
        inputs = inner.input_signature()
        outputs = inner.output_signature()
        count = outputs.max_streams()
        sizes = [*map(outputs.sizeof_stream_item, range(count))]
        super().__init__(type(self).__name__, inputs, gr.io_signature.makev(count, count, sizes))
        for port in range(inputs.max_streams()):
            self.connect((self, port), (inner, port))
        spare = _native.make_spare_outputs(inner.to_basic_block())
        for port in range(count):
            self.connect((inner, port), (self, port))
            self.connect((inner, port), (spare, port))
        for name in messages_in:
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, inner, name)
        for name in messages_out:
            self.message_port_register_hier_out(name)
            self.msg_connect(inner, name, self, name)
