# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks of all methods share."""

from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _native, methods
from ..errors import InputError, numbers, whole_number
from ..methods import kalman
from ._ports import all_outputs, expose_outputs

OUTPUTS = ("symbols", "bits", "llr", "channel", "effective_size", "evidence")
"""The stream outputs in order, by the names that they have in a Result."""

_FIXED_WHILE_RUNNING = ("modulation", "differential", "sps", "training", "known", "baud")
_STATISTICS = {"tap_powers", "noise_variance", "ar", "doppler"}


class EqualizerBlock(gr.hier_block2):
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
        if not isinstance(training_tag, str):
            raise InputError(f"training_tag must be a tag's key as text, not {training_tag!r}")
        self._simd_target = plan.engine.simd_target
        self._channel_size = plan.engine.shape.channel_size
        self._block = _native.EqualizerBlock(
            plan.engine,
            plan.training,
            plan.frame,
            _precursors(precursors, parameters) if training_tag else 0,
            training_tag,
            float(parameters.get("baud", 1)),
        )
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__(type(self).__name__, samples, all_outputs(self._block))
        self.connect(self, self._block)
        expose_outputs(self, self._block)
        self.message_port_register_hier_in("set_taps")
        self.message_port_register_hier_out("estimate")
        self.msg_connect(self, "set_taps", self._block, "set_taps")
        self.msg_connect(self._block, "estimate", self, "estimate")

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
        engine = self._plan(parameters).engine
        before, after = (_given_model(self.method, each) for each in (self._parameters, parameters))
        alike = before and after and len(before.ar) == len(after.ar)
        try:
            if alike and changes.keys() <= _STATISTICS:
                self._block.set_model(after)
            else:
                self._block.set_equalizer(engine)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._parameters, self._simd_target = parameters, engine.simd_target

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


def _given_model(method: str, parameters: dict[str, Any]) -> Any:
    """The native ChannelModel, if checked parameters leave a Kalman method nothing to learn."""
    if method not in kalman.METHODS:
        return None
    given = {"baud": 1, **(methods.builders()[method].__kwdefaults__ or {}), **parameters}
    ar = given["ar"]
    if given["doppler"] is not None:
        ar = _native.ar_from_doppler(
            min(given["doppler"] / given["baud"], 0.2), int(given["ar_order"])
        )
    powers, noise = given["tap_powers"], given["noise_variance"]
    if powers is None or ar is None or noise is None or given["channel"] is not None:
        return None
    impulses = []
    if given.get("heavy_tailed"):
        impulses = [given["impulse_probability"], 10 ** (given["impulse_db"] / 10)]
    return _native.ChannelModel(
        numbers("tap_powers", powers),
        numbers("ar", ar),
        noise,
        given["likelihood_scale"],
        *impulses,
    )
