# SPDX-License-Identifier: GPL-3.0-or-later
"""Running an equalizer block over an array."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.pfeq.blocks._equalizer import OUTPUTS


def tag(offset, key, value=0):
    return gr.python_to_tag([offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F])


def attach_sinks(top, block, names):
    makers = {
        "symbols": blocks.vector_sink_c,
        "bits": blocks.vector_sink_b,
        "channel": lambda: blocks.vector_sink_c(block.channel_size),
    }
    sinks = {name: makers.get(name, blocks.vector_sink_f)() for name in names}
    for name, sink in sinks.items():
        top.connect((block, OUTPUTS.index(name)), sink)
    return sinks


def run_block(block, samples, outputs=OUTPUTS, tags=(), piece=100_000):
    """The sinks by name, after a run in which no block makes more than `piece` items a call."""
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples, False, 1, list(tags)), block)
    sinks = attach_sinks(top, block, outputs)
    top.run(piece)
    return sinks


def assert_same(sinks, result):
    for name, sink in sinks.items():
        np.testing.assert_array_equal(sink.data(), getattr(result, name).ravel(), name)
