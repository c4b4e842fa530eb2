# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, pfeq
from gnuradio.pfeq.frontend import receive
from support.flowgraphs import tag
from support.links import gaussian


def run(block, samples, tags=(), piece=100_000):
    source = blocks.vector_source_c if np.iscomplexobj(samples) else blocks.vector_source_f
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source(samples, False, 1, list(tags)), block, sink)
    top.run(piece)
    return sink


@pytest.mark.parametrize(
    ("samp_rate", "sps", "real", "piece"),
    [(11025, 2, True, 7), (1200, 8, False, 100), (2.4e6, 1, False, 100_000)],
)
def test_the_block_gives_what_the_array_function_does(samp_rate, sps, real, piece):
    samples = gaussian(np.random.default_rng(0), round(3000 + samp_rate / 20))
    samples = samples.real if real else samples
    options = dict(sps=sps, carrier=400, level_control=True)
    places = [0, 1003, len(samples) - 1]
    block = pfeq.oversampled_receiver(samp_rate, 1200, real_input=real, **options)
    sink = run(block, samples, [tag(place, "mark") for place in places], piece)
    expected = receive(samples, samp_rate, 1200, **options)
    np.testing.assert_array_equal(sink.data(), expected)
    times = np.array(places) / samp_rate * 1200 * sps
    assert [each.offset for each in sink.tags()] == np.minimum(
        times.round(), len(expected) - 1
    ).tolist()


def test_the_carrier_can_be_set():
    block = pfeq.oversampled_receiver(8000, 100)
    block.set_carrier(1000)
    output = run(block, np.exp(2j * np.pi / 8 * np.arange(8000))).data()
    np.testing.assert_allclose(output[30:-30], 1, atol=0.01)
    with pytest.raises(pfeq.InputError, match="offset from the tuned frequency"):
        block.set_carrier(5000)
