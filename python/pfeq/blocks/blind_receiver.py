# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind receiver as a block."""

from typing import Unpack

from .. import _native
from ..core import typed
from ..core.parameters import choice, takes
from ..receivers.blind import BlindSettings, native_config
from ..receivers.frontend import checked_carrier
from ..receivers.packets import FRAMINGS, Mending, binary_modulation
from ._ports import Shell
from .deframer import deframer

OUTPUTS = ("bits", "llr", "symbols", "channel", "snr_db", "lock")


class BlindBlockSettings(BlindSettings, Mending):
    framing = choice("none", ("none", *FRAMINGS))
    """Any but `none` gives checked AX.25 frames, as PDUs at the port `frames`."""


class blind_receiver(Shell):
    """`pfeq.BlindReceiver` in a flowgraph, with the same keywords.

    `real_input` makes the input floats. Any of the outputs in `OUTPUTS` may be connected; `snr_db`
    and `lock` are one float a symbol. The message output `estimate` tells what it has learned.
    """

    simd_target: str
    """The instruction set in use."""

    @takes(BlindBlockSettings)
    def __init__(self, **keywords: Unpack[typed.BlindBlockSettings]) -> None:
        given = BlindBlockSettings(keywords)
        config = native_config(**given.without("framing", "mend"))
        self._block, self._samp_rate = _native.BlindReceiverBlock(config), keywords["samp_rate"]
        self.simd_target = _native.BlindReceiver(config).simd_target
        super().__init__(self._block, messages_out=["estimate"])
        if given.framing != "none":
            modulation = binary_modulation(given.modulation, given.differential)
            self._deframer = deframer(framing=given.framing, modulation=modulation, mend=given.mend)
            self.connect((self._block, OUTPUTS.index("llr")), self._deframer)
            self.message_port_register_hier_out("frames")
            self.msg_connect(self._deframer, "frames", self, "frames")

    def set_carrier(self, carrier: float) -> None:
        """Retunes from the next sample on."""
        self._block.set_carrier(checked_carrier(carrier, self._samp_rate))
