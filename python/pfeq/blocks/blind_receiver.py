# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind receiver as a block."""

from typing import Unpack

from .. import _native
from ..core import typed
from ..core.parameters import takes
from ..receivers.blind import BlindSettings, native_config
from ..receivers.frontend import checked_carrier
from ._ports import Shell

OUTPUTS = ("bits", "llr", "symbols", "channel", "snr_db", "lock")


class blind_receiver(Shell):
    """`pfeq.BlindReceiver` in a flowgraph, with the same keywords.

    `real_input` makes the input floats. Any of the outputs in `OUTPUTS` may be connected; `snr_db`
    and `lock` are one float a symbol. The message output `estimate` tells what it has learned.
    """

    simd_target: str
    """The instruction set in use."""

    @takes(BlindSettings)
    def __init__(self, **keywords: Unpack[typed.BlindSettings]) -> None:
        config = native_config(**keywords)
        self._block, self._samp_rate = _native.BlindReceiverBlock(config), keywords["samp_rate"]
        self.simd_target = _native.BlindReceiver(config).simd_target
        super().__init__(self._block, messages_out=["estimate"])

    def set_carrier(self, carrier: float) -> None:
        """Retunes from the next sample on."""
        self._block.set_carrier(checked_carrier(carrier, self._samp_rate))
