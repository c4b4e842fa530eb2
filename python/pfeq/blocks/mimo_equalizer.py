# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Equalizer block."""

from typing import Any

from .. import _native, methods
from ..core.errors import InputError, one_of, whole_number
from ._equalizer import OUTPUTS
from ._ports import Shell, tag_key

_FOR_EACH_TRANSMITTER = OUTPUTS.index("channel")


class mimo_equalizer(Shell):
    """`pfeq.Equalizer` with an input for each receiver. It takes the keywords of `pfeq.equalize`.

    training_tag: the key of the first input's tag on each burst's first training sample.
        Without one, `training` and `known` count from the stream's first sample.

    The outputs are those of the other equalizers, but the symbols, the bits and the soft bits come
    once for each transmitter: see `port`. Any may be left open.
    """

    def __init__(
        self,
        *,
        transmitters: int = 2,
        receivers: int = 2,
        method: str = "survivor",
        training_tag: str = "",
        **parameters: Any,
    ) -> None:
        plan = methods.plan(method, transmitters=transmitters, receivers=receivers, **parameters)
        if plan.antennas is None:
            raise InputError("give the numbers of transmitters and receivers")
        if plan.taps_by_symbol is not None:
            raise InputError(
                "a block's channel is fixed: its shape is (receivers, transmitters, taps)"
            )
        training_tag = tag_key("training_tag", training_tag, optional=True)
        self._engine, self._transmitters = plan.engine, plan.antennas.transmitters
        self._block = _native.MimoBlock(
            plan.engine,
            plan.antennas.receivers,
            plan.training.ravel().tolist(),
            plan.frame.ravel().tolist(),
            training_tag,
            float(parameters.get("baud", 1)),
        )
        super().__init__(self._block, messages_out=["estimate"])

    def port(self, name: str, transmitter: int = 0) -> int:
        """The number of an output, by the name that it has in a Result."""
        field = OUTPUTS.index(one_of("output", name, OUTPUTS))
        if field >= _FOR_EACH_TRANSMITTER:
            return field + _FOR_EACH_TRANSMITTER * (self._transmitters - 1)
        own = whole_number("transmitter", transmitter, 0, self._transmitters - 1)
        return field * self._transmitters + own

    @property
    def simd_target(self) -> str:
        """The instruction set in use."""
        return self._engine.simd_target

    @property
    def channel_size(self) -> int:
        """The vector length of the `channel` output, which is [receiver][transmitter][tap]."""
        return self._engine.shape.channel_size
