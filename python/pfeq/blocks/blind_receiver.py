# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind receiver as a block."""

from typing import Any

from gnuradio import gr

from .. import _native
from ..receivers.blind import native_config
from ..receivers.frontend import checked_carrier
from ._ports import all_outputs, expose_outputs

OUTPUTS = ("bits", "llr", "symbols", "channel", "snr_db", "lock")


class blind_receiver(gr.hier_block2):
    """`pfeq.BlindReceiver` in a flowgraph, with the same keywords.

    `real_input` makes the input floats. Any of the outputs in `OUTPUTS` may be connected; `snr_db`
    and `lock` are one float a symbol. The message output `estimate` tells what it has learned.
    """

    def __init__(self, *, real_input: bool = False, **keywords: Any) -> None:
        config = native_config(real_input=real_input, **keywords)
        self._block = _native.BlindReceiverBlock(config)
        self._simd_target = _native.BlindReceiver(config).simd_target
        self._samp_rate = float(keywords["samp_rate"])
        samples = gr.io_signature(1, 1, gr.sizeof_float if real_input else gr.sizeof_gr_complex)
        super().__init__("blind_receiver", samples, all_outputs(self._block))
        self.connect(self, self._block)
        expose_outputs(self, self._block)
        self.message_port_register_hier_out("estimate")
        self.msg_connect(self._block, "estimate", self, "estimate")

    @property
    def simd_target(self) -> str:
        """The instruction set in use."""
        return self._simd_target

    def set_carrier(self, carrier: float) -> None:
        """Retunes from the next sample on."""
        self._block.set_carrier(checked_carrier(carrier, self._samp_rate))
