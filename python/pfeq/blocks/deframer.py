# SPDX-License-Identifier: GPL-3.0-or-later
"""The AX.25 Deframer block."""

from typing import Unpack

from gnuradio import gr

from .. import _native
from ..core import typed
from ..core.parameters import takes
from ..receivers.packets import DeframerSettings, native_config


class deframer(gr.hier_block2):
    """`pfeq.packets.Deframer` in a flowgraph: soft bits in, and PDUs out of the port `frames`."""

    @takes(DeframerSettings)
    def __init__(self, **keywords: Unpack[typed.DeframerSettings]) -> None:
        block = _native.make_deframer_block(native_config(**keywords))
        super().__init__("deframer", block.input_signature(), block.output_signature())
        self.connect(self, block)
        self.message_port_register_hier_out("frames")
        self.msg_connect(block, "frames", self, "frames")
