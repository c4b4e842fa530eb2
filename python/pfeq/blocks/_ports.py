# SPDX-License-Identifier: GPL-3.0-or-later
"""Hierarchical blocks of which any outputs may be left open."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import _native
from ..core.errors import InputError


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


class Shell(gr.hier_block2):
    """Has the ports of one native block, and lets any of its outputs stay open."""

    def __init__(
        self, inner: Any, *, messages_in: Sequence[str] = (), messages_out: Sequence[str] = ()
    ) -> None:
        inputs = inner.input_signature()
        super().__init__(type(self).__name__, inputs, all_outputs(inner))
        for port in range(inputs.max_streams()):
            self.connect((self, port), (inner, port))
        expose_outputs(self, inner)
        for name in messages_in:
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, inner, name)
        for name in messages_out:
            self.message_port_register_hier_out(name)
            self.msg_connect(inner, name, self, name)


def tag_key(name: str, key: Any, *, optional: bool = False) -> str:
    if not isinstance(key, str) or not (key or optional):
        raise InputError(f"{name} must be a tag's key as text, not {key!r}")
    return key
