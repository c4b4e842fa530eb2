# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Equalizer block against the array API."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pfeq
from support.flowgraphs import sink_for, tag
from support.mimo import burst


def run(block, samples, outputs, tags=(), piece=10_000):
    """The sinks of `outputs`, each a name and a transmitter."""
    top = gr.top_block()
    for receiver, own in enumerate(samples):
        top.connect(blocks.vector_source_c(own, False, 1, list(tags)), (block, receiver))
    sinks = {output: sink_for(block, output[0]) for output in outputs}
    for output, sink in sinks.items():
        top.connect((block, block.port(*output)), sink)
    top.run(piece)
    return sinks


@pytest.mark.parametrize(
    ("method", "transmitters", "modulation", "sps", "piece"),
    [
        ("survivor", 3, "qpsk", 2, 14),
        ("survivor", 1, "dbpsk", 1, 10_000),
        ("mimo-optimal", 2, "bpsk", 1, 7),
        ("mimo-rls", 2, "qpsk", 1, 10_000),
        ("mimo-lms", 2, "bpsk", 1, 10_000),
    ],
)
def test_every_output_is_that_of_the_arrays(method, transmitters, modulation, sps, piece):
    link = burst(1500, transmitters, 4, modulation, snr_db=8, sps=sps)
    keywords = {"method": method, "training": link.sent[:40], "taps": 2, **link.keywords}
    result = pfeq.equalize(link.samples, **keywords)
    outputs = [(name, t) for name in ("symbols", "bits", "llr") for t in range(transmitters)]
    outputs += [("channel",), ("effective_size",), ("evidence",)]
    sinks = run(pfeq.mimo_equalizer(receivers=4, **keywords), link.samples.T, outputs, piece=piece)
    for (name, *column), sink in sinks.items():
        expected = getattr(result, name)
        np.testing.assert_array_equal(
            sink.data(), expected[:, column[0]] if column else expected.ravel()
        )


@pytest.mark.parametrize(("sps", "silence"), [(1, 37), (2, 37), (2, 0)])
def test_a_tag_starts_each_burst_and_comes_out_on_its_first_symbol(sps, silence):
    link = burst(200, modulation="qpsk", sps=sps, snr_db=25)
    other = link.samples[:, ::-1] * 1j  # The same burst through another channel.
    gap = np.zeros((silence, 3), np.complex64)
    samples = np.concatenate([gap, link.samples, gap, other, gap])
    starts = [silence, 2 * silence + len(other)]
    block = pfeq.mimo_equalizer(
        receivers=3, training=link.sent[:30], training_tag="start", **link.keywords
    )
    tags = [tag(start, "start") for start in starts]
    sink = run(block, samples.T, [("bits", 1)], tags, piece=50)["bits", 1]
    assert len(sink.data()) == 2 * (len(samples) // sps)
    assert [each.offset for each in sink.tags()] == [2 * (start // sps) for start in starts]
    for each in sink.tags():
        np.testing.assert_array_equal(sink.data()[each.offset :][:396], link.bits[:396, 1])


def test_the_shortest_input_ends_the_stream():
    link = burst(300, receivers=2)
    block = pfeq.mimo_equalizer(training=link.sent[:30], **link.keywords)
    sinks = run(block, [link.samples[:, 0], link.samples[:250, 1]], [("symbols", 0)])
    assert len(sinks["symbols", 0].data()) == 250
