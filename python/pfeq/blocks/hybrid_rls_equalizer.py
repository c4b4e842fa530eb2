# SPDX-License-Identifier: GPL-3.0-or-later
"""The Hybrid RLS Equalizer block."""

from typing import Unpack

from gnuradio import blocks, gr

from ..core import typed
from ..core.parameters import takes
from ..methods._settings import LinkSettings
from ..methods.hybrid import LEARNED
from . import _equalizer

OUTPUTS = (*_equalizer.OUTPUTS, "ar", "doppler_hz", "line_of_sight", "diverged")
"""The stream outputs in order, by the names that they have in a Result and in its `fading`."""


class hybrid_rls_equalizer(gr.hier_block2):
    """Flat fading of unknown dynamics: `pfeq.equalize(method="hybrid-rls")` in a flowgraph.

    It also takes `training_tag`, as the other equalizers do. Any of the outputs in `OUTPUTS` may
    be connected. The message output `estimate` reports each divergence as a loss of lock.
    """

    @takes(_equalizer.EqualizerBlockSettings)
    def __init__(self, **parameters: Unpack[typed.EqualizerBlockSettings]) -> None:
        parameters = {"precursors": 0, **parameters, "method": "hybrid-rls"}
        self._inner, given = _equalizer.EqualizerBlock(**parameters), LinkSettings(parameters)
        self.channel_size = given.sps
        """The vector length of the `channel` output."""
        parts = self._parts()
        splitter = blocks.vector_map(
            gr.sizeof_float,
            [2 * self._inner.channel_size],
            [[[0, index] for index in floats] for floats in parts.values()],
        )
        hertz = blocks.multiply_const_ff(given.baud)
        sources = {name: (self._inner, port) for port, name in enumerate(_equalizer.OUTPUTS)}
        inside = [(sources["channel"], splitter)]
        sources |= {name: (splitter, port) for port, name in enumerate(parts)}
        inside.append((sources["doppler_hz"], hertz))
        sources["doppler_hz"] = (hertz, 0)

        ends = [sources[name] for name in OUTPUTS]
        sizes = [block.output_signature().sizeof_stream_item(port) for block, port in ends]
        super().__init__(
            type(self).__name__,
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
        )
        for source, sink in [(self, self._inner), *inside]:
            self.connect(source, sink)
        for port, (end, size) in enumerate(zip(ends, sizes, strict=True)):
            self.connect(end, (self, port))
            if end[0] is not self._inner:  # Stock blocks cannot leave an output open.
                self.connect(end, blocks.null_sink(size))
        self.message_port_register_hier_out("estimate")
        self.msg_connect(self._inner, "estimate", self, "estimate")

    def _parts(self) -> dict[str, range]:
        """Where each output lies in the engine's channel vector, counted in floats."""
        start = {name: 2 * (self.channel_size + place) for place, name in enumerate(LEARNED)}
        return {
            "channel": range(2 * self.channel_size),
            "ar": range(start["ar"], 2 * self._inner.channel_size, 2),
            "doppler_hz": range(start["doppler_hz"], start["doppler_hz"] + 1),
            "line_of_sight": range(start["line_of_sight"], start["line_of_sight"] + 2),
            "diverged": range(start["diverged"], start["diverged"] + 1),
        }

    @property
    def simd_target(self) -> str:
        """The instruction set in use."""
        return self._inner.simd_target

    def configure(self, **changes: Unpack[typed.LinkSettings]) -> None:
        """Changes any of the method's own parameters but the order, and learns the fading anew."""
        self._inner.configure(**changes)
