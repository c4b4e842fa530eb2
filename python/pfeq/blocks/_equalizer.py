# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks of all methods share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, methods
from ..core.errors import InputError, whole_number
from ._ports import Shell, tag_key

OUTPUTS = ("symbols", "bits", "llr", "channel", "effective_size", "evidence")
"""The stream outputs in order, by the names that they have in a Result."""

_FIXED_WHILE_RUNNING = ("modulation", "differential", "sps", "training", "known", "baud")
_STATISTICS = {"tap_powers", "noise_variance", "ar", "doppler"}


class EqualizerBlock(Shell):
    """`pfeq.Equalizer` in a flowgraph. It takes the keywords of `pfeq.equalize`, and:

    training_tag: the key of the tag on each burst's first training sample, such as "corr_est".
        Without one, `training` and `known` count from the stream's first sample.
    precursors: how many symbols the channel's response starts before that tag.

    Any of the outputs in `OUTPUTS` may be connected. The message input `set_taps` replaces known
    taps, and the message output `estimate` tells what a self-tuning method has learned.
    """

    method = "survivor"

    def __init__(
        self,
        *,
        method: str | None = None,
        training_tag: str = "",
        precursors: int | None = None,
        **parameters: Any,
    ) -> None:
        self.method = method or self.method
        self._parameters = parameters
        plan = self._plan(parameters)
        training_tag = tag_key("training_tag", training_tag, optional=True)
        self._simd_target, self._model = plan.engine.simd_target, plan.model
        self._channel_size = plan.engine.shape.channel_size
        self._block = _native.EqualizerBlock(
            plan.engine,
            plan.training,
            plan.frame,
            _precursors(precursors, parameters) if training_tag else 0,
            training_tag,
            float(parameters.get("baud", 1)),
        )
        super().__init__(self._block, messages_in=["set_taps"], messages_out=["estimate"])

    @property
    def simd_target(self) -> str:
        """The instruction set in use."""
        return self._simd_target

    @property
    def channel_size(self) -> int:
        """The vector length of the `channel` output."""
        return self._channel_size

    def set_taps(self, taps: ArrayLike) -> None:
        """Replaces known taps, from the next sample on."""
        try:
            self._block.set_taps(np.asarray(taps, np.complex64).ravel().tolist())
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot set the taps: {error}") from None
        self._parameters = self._parameters | {"channel": taps}

    def configure(self, **changes: Any) -> None:
        """Changes the method's own parameters, also while the flowgraph runs.

        No symbol is lost. The ports' sizes must stay as they are. New statistics for a model that
        is given in full keep the tracked channel; after any other change it is found anew.
        """
        changes = {
            name: value
            for name, value in changes.items()
            if not np.array_equal(value, np.asarray(self._parameters.get(name)))
        }
        for name in changes:
            if name in _FIXED_WHILE_RUNNING:
                raise InputError(f"{name} cannot change in a block that exists; make a new one")
        if not changes:
            return
        if changes.keys() == {"channel"} and changes["channel"] is not None:
            self.set_taps(changes["channel"])
            return
        parameters = self._parameters | changes
        plan = self._plan(parameters)
        before, after = self._model, plan.model
        alike = before and after and len(before.ar) == len(after.ar)
        try:
            if alike and changes.keys() <= _STATISTICS:
                self._block.set_model(after)
            else:
                self._block.set_equalizer(plan.engine)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._parameters, self._model = parameters, plan.model
        self._simd_target = plan.engine.simd_target

    def _plan(self, parameters: dict[str, Any]) -> methods.Plan:
        plan = methods.plan(self.method, **parameters)
        if plan.antennas:
            raise InputError("this block has one input; for several antennas use mimo_equalizer")
        if plan.taps_by_symbol is not None:
            raise InputError("a block's channel is one row of taps; send later ones to set_taps")
        return plan


def _precursors(precursors: int | None, parameters: dict[str, Any]) -> int:
    if precursors is not None:
        return whole_number("precursors", precursors, 0, _native.MAX_PRECURSORS)
    # Whoever describes the channel counts its taps from the tag.
    described = any(parameters.get(name) is not None for name in ("taps", "tap_powers", "channel"))
    return 0 if described else 1
