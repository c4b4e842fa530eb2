# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Equalizer block."""

from typing import Unpack

from .. import _native, methods
from ..core import typed
from ..core.errors import InputError, one_of, whole_number
from ..core.parameters import choice, takes
from ._equalizer import OUTPUTS, BurstSettings
from ._ports import Shell

_FOR_EACH_TRANSMITTER = OUTPUTS.index("channel")


class MimoBlockSettings(BurstSettings):
    method = choice("survivor", methods.FOR_SEVERAL_TRANSMITTERS)
    """The first is the fastest, and makes the fewest errors. Viterbi is told the taps."""
    transmitters = BurstSettings.transmitters.but(2)
    receivers = BurstSettings.receivers.but(2)
    """How many antennas listen, each at an input of its own. The first one's tags are read."""


class mimo_equalizer(Shell):
    """`pfeq.Equalizer` with an input for each receiver.

    The outputs are those of the other equalizers, but the symbols, the bits and the soft bits come
    once for each transmitter: see `port`. Any may be left open.
    """

    simd_target: str
    """The instruction set in use."""
    channel_size: int
    """The vector length of the `channel` output, which is [receiver][transmitter][tap]."""

    @takes(MimoBlockSettings)
    def __init__(self, **parameters: Unpack[typed.MimoBlockSettings]) -> None:
        given = MimoBlockSettings(parameters)
        settings = {name: given.parameters[name].default for name in ("transmitters", "receivers")}
        settings |= given.without("method", "training_tag")
        plan = methods.plan(given.method, **settings)
        if plan.antennas is None:
            raise InputError("give the numbers of transmitters and receivers")
        if plan.taps_by_symbol is not None:
            raise InputError(
                "a block's channel is fixed: its shape is (receivers, transmitters, taps)"
            )
        self.simd_target, self.channel_size = (
            plan.engine.simd_target,
            plan.engine.shape.channel_size,
        )
        self._transmitters = plan.antennas.transmitters
        self._block = _native.MimoBlock(
            plan.layout(), plan.engine, plan.antennas.receivers, given.training_tag, given.baud
        )
        super().__init__(self._block, messages_out=["estimate"])

    def port(self, name: str, transmitter: int = 0) -> int:
        """The number of an output, by the name that it has in a Result."""
        field = OUTPUTS.index(one_of("output", name, OUTPUTS))
        if field >= _FOR_EACH_TRANSMITTER:
            return field + _FOR_EACH_TRANSMITTER * (self._transmitters - 1)
        own = whole_number("transmitter", transmitter, 0, self._transmitters - 1)
        return field * self._transmitters + own
