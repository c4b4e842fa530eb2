# SPDX-License-Identifier: GPL-3.0-or-later
"""The GSM and EDGE receiver block."""

from collections.abc import Sequence
from typing import Unpack

from .. import _native
from ..core import typed
from ..core.errors import InputError, numbers
from ..core.parameters import Parameter, takes
from ..receivers.gsm.receiver import GsmSettings, native_config, searches
from ..receivers.gsm.standard import SPS

ARFCN = Parameter[int]("int", 0, 0, 0xFFFF, name="arfcn", help="It only goes into the headers.")


class gsm_receiver(_native.gsm.ReceiverBlock):
    """Receives a GSM broadcast carrier at 4 samples a symbol, in place of gr-gsm's receiver.

    The first four parameters are gr-gsm's. `cell_allocation` holds the carrier's ARFCN, which
    goes into the headers. `tseq_nums` is not used: each burst's training sequence is recognised.

    Message ports: `C0` has each GMSK burst as gr-gsm's blocks take it. `soft` has every burst,
    8PSK too, as a dictionary and soft bits. `measurements` has ("carrier_offset", hertz).
    """

    @takes(GsmSettings)
    def __init__(
        self,
        osr: int = SPS,
        cell_allocation: Sequence[int] = (0,),
        tseq_nums: Sequence[int] = (),
        process_uplink: bool = False,
        **settings: Unpack[typed.GsmSettings],
    ) -> None:
        if osr != SPS:
            raise InputError(f"osr must be 4, not {osr!r}; resample to 1083333 Hz first")
        if process_uplink:
            raise InputError("only the broadcast carrier's downlink is received; no process_uplink")
        given = GsmSettings(settings)
        engines = searches(given.method, given.particles, given.seed, given.simd)
        super().__init__(native_config(engines, given.lookback), _only_arfcn(cell_allocation))
        self.simd_target: str = engines[1].simd_target

    def set_arfcn(self, arfcn: int) -> None:
        self.set_cell_allocation([arfcn])

    def set_cell_allocation(self, cell_allocation: Sequence[int]) -> None:
        super().set_arfcn(_only_arfcn(cell_allocation))

    def set_tseq_nums(self, tseq_nums: Sequence[int]) -> None:
        """Accepted, as gr-gsm's receiver accepts it. There is nothing to set."""


def _only_arfcn(cell_allocation: Sequence[int]) -> int:
    arfcns = numbers("cell_allocation", cell_allocation)
    if len(arfcns) != 1:
        raise InputError(
            "only the broadcast carrier is received: give one ARFCN as cell_allocation"
        )
    return ARFCN.check(arfcns[0])
