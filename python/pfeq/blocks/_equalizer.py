# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks of all methods share."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, methods
from ..core import typed
from ..core.errors import InputError, complex_numbers, inside, native_checks
from ..core.parameters import Parameter, tag, takes, whole
from ..methods._settings import LinkSettings
from ._ports import Shell

OUTPUTS = ("symbols", "bits", "llr", "channel", "effective_size", "evidence")
"""The stream outputs in order, by the names that they have in a Result."""

_FIXED_WHILE_RUNNING = ("modulation", "differential", "sps", "training", "known", "baud")
_STATISTICS = {"tap_powers", "noise_variance", "ar", "doppler"}


class BurstSettings(LinkSettings):
    training_tag = tag("")
    """The key of the tag on each burst's first training sample, at which the equalizer starts
    afresh. Without one, known symbols count from the stream's first sample."""


class EqualizerBlockSettings(BurstSettings):
    method = Parameter[str | None]("text", None)
    """In place of the block's own."""
    precursors = whole(None, 0, _native.MAX_PRECURSORS)
    """How many symbols before the tag the channel's response starts. By default 1, or 0 if the taps
    or their number are given."""


class EqualizerBlock(Shell):
    """`pfeq.Equalizer` in a flowgraph. `pfeq.methods.describe(method)` has the method's keywords.

    Any of the outputs in `OUTPUTS` may be connected. The message input `set_taps` replaces known
    taps, and the message output `estimate` tells what a self-tuning method has learned.
    """

    method = "survivor"
    simd_target: str
    """The instruction set in use."""
    channel_size: int
    """The vector length of the `channel` output."""

    @takes(EqualizerBlockSettings)
    def __init__(self, **parameters: Unpack[typed.EqualizerBlockSettings]) -> None:
        given = EqualizerBlockSettings(parameters)
        self.method = given.method or self.method
        self._parameters = given.without("method", "training_tag", "precursors")
        plan = self._plan(self._parameters)
        self.simd_target, self._model = plan.engine.simd_target, plan.model
        self.channel_size = plan.engine.shape.channel_size
        precursors = _precursors(given) if given.training_tag else 0
        layout = plan.layout(precursors)
        self._block = _native.EqualizerBlock(plan.engine, layout, given.training_tag, given.baud)
        super().__init__(self._block, messages_in=["set_taps"], messages_out=["estimate"])

    def set_taps(self, taps: ArrayLike) -> None:
        """Replaces known taps, from the next sample on."""
        with inside("cannot set the taps"), native_checks():
            self._block.set_taps(complex_numbers("taps", taps).ravel().tolist())
        self._parameters = self._parameters | {"channel": taps}

    def configure(self, **keywords: Unpack[typed.LinkSettings]) -> None:
        """Changes the method's own parameters, also while the flowgraph runs.

        No symbol is lost. The ports' sizes must stay as they are. New statistics for a model that
        is given in full keep the tracked channel; after any other change it is found anew.
        """
        changes: dict[str, Any] = {
            name: value
            for name, value in keywords.items()
            if not np.array_equal(np.asarray(value), np.asarray(self._parameters.get(name)))
        }
        for name in changes:
            if name in _FIXED_WHILE_RUNNING:
                raise InputError(f"{name} cannot change in a block that exists; make a new one")
        if not changes:
            return
        refusal = inside(f"cannot change {' and '.join(changes)}")
        if changes.keys() == {"channel"} and changes["channel"] is not None:
            with refusal:
                self.set_taps(changes["channel"])
            return
        parameters = self._parameters | changes
        plan = self._plan(parameters)
        before, after = self._model, plan.model
        alike = before and after and len(before.ar) == len(after.ar)
        with refusal, native_checks():
            if alike and changes.keys() <= _STATISTICS:
                self._block.set_model(after)
            else:
                self._block.set_equalizer(plan.engine)
        self._parameters, self._model = parameters, plan.model
        self.simd_target = plan.engine.simd_target

    def _plan(self, parameters: dict[str, Any]) -> methods.Plan:
        plan = methods.plan(self.method, **parameters)
        if plan.antennas:
            raise InputError("this block has one input; for several antennas use mimo_equalizer")
        if plan.taps_by_symbol is not None:
            raise InputError("a block's channel is one row of taps; send later ones to set_taps")
        return plan


def _precursors(given: EqualizerBlockSettings) -> int:
    if given.precursors is not None:
        return given.precursors
    # Whoever describes the channel counts its taps from the tag.
    described = any(
        given.keywords.get(name) is not None for name in ("taps", "tap_powers", "channel")
    )
    return 0 if described else 1
