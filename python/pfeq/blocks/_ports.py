# SPDX-License-Identifier: GPL-3.0-or-later
"""Hierarchical blocks of which any outputs may be left open."""

from typing import Any

from gnuradio import gr

from .. import _native


def all_outputs(block: Any) -> Any:
    """The signature of a hierarchical block that has every output of `block`."""
    signature = block.output_signature()
    count = signature.max_streams()
    return gr.io_signature.makev(count, count, [*map(signature.sizeof_stream_item, range(count))])


def expose_outputs(outer: Any, inner: Any) -> None:
    """Gives `outer` the outputs of `inner`, which may then be connected with gaps."""
    spare = _native.make_spare_outputs(inner.to_basic_block())
    for port in range(inner.output_signature().max_streams()):
        outer.connect((inner, port), (outer, port))
        outer.connect((inner, port), (spare, port))
