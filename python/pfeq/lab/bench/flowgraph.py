# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing a block in a flowgraph, with the scheduler's own buffer sizes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .case import Trial

_SINKS = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}


def _fed(block: Any, samples: NDArray[Any]) -> tuple[Any, Any]:
    kind = blocks.vector_source_c if np.iscomplexobj(samples) else blocks.vector_source_f
    top, source = gr.top_block(), kind(samples.tolist())
    top.connect(source, block)
    return top, source


def output_of(block: Any, samples: NDArray[Any], port: int = 0) -> NDArray[Any]:
    """What `block` makes of `samples`: bytes, floats or complex numbers, by the port's size."""
    top, _ = _fed(block, samples)
    sink = _SINKS[block.output_signature().sizeof_stream_item(port)]()
    top.connect((block, port), sink)
    top.run()
    return np.array(sink.data())


def trial(
    make_block: Callable[[], Any],
    samples: NDArray[Any],
    *,
    count: int,
    error_rate: Callable[[NDArray[Any]], float] | None = None,
    port: int = 0,
    seconds: float | None = None,
) -> Trial:
    """Times a vector source, the block and a null sink on `port`.

    `error_rate` gets that port's output from another run, so that storing it is not timed.
    """
    block = make_block()
    top, source = _fed(block, samples)
    top.connect((block, port), blocks.null_sink(block.output_signature().sizeof_stream_item(port)))

    def run() -> Any:
        source.rewind()
        top.run()
        return block  # The flowgraph alone would not keep a Python block alive.

    def score(_: Any) -> float:
        assert error_rate
        return error_rate(output_of(make_block(), samples, port))

    simd = getattr(block, "simd_target", None)
    return Trial(run, count, score if error_rate else None, simd, seconds)
