# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading blocks in flowgraphs."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pfeq
from gnuradio.pfeq import channels
from support.links import gaussian

SETTINGS = {"delays": (0, 2.5), "doppler": 0.01, "snr_db": 10, "seed": 3}


def run(block, inputs, lengths, tags=(), most=333):
    """A sink for each of the outputs, whose vectors have these lengths."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c(length) for length in lengths]
    marks = [gr.python_to_tag((offset, pmt.intern(key), pmt.PMT_T)) for offset, key in tags]
    for port, samples in enumerate(inputs):
        graph.connect(blocks.vector_source_c(samples, False, 1, marks), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run(most)
    return sinks


def test_block_matches_the_array_form_and_pads_its_taps():
    sent = gaussian(np.random.default_rng(1), 3000)
    faded = channels.fade(sent, **SETTINGS)
    samples, taps = run(pfeq.fading_channel(true_taps=20, **SETTINGS), [sent], [1, 20])
    assert np.array_equal(samples.data(), faded.samples)
    assert np.array_equal(np.reshape(taps.data(), (-1, 20)), np.pad(faded.taps, ((0, 0), (0, 2))))


def test_the_taps_output_may_be_left_open():
    (samples,) = run(pfeq.fading_channel(true_taps=True, **SETTINGS), [np.ones(500)], [1])
    assert np.array_equal(samples.data(), channels.fade(np.ones(500), **SETTINGS).samples)


def test_mimo_block_matches_the_array_form_and_moves_each_tag_once():
    sent = gaussian(np.random.default_rng(2), 1000, 2)
    faded = channels.fade(sent, receivers=3, **SETTINGS)
    block = pfeq.mimo_fading_channel(2, 3, true_taps=True, **SETTINGS)
    *received, taps = run(block, sent.T, [1, 1, 1, 6 * block.tap_count], [(330, "mark")])
    assert np.array_equal(np.transpose([sink.data() for sink in received]), faded.samples)
    assert np.array_equal(taps.data(), faded.taps.ravel())
    for sink in received:
        assert [tag.offset for tag in sink.tags()] == [330 + faded.delay]


@pytest.mark.parametrize("most", [1, 5, 333, 10**6])
@pytest.mark.parametrize("length", [1, 6, 1000])
def test_tags_on_the_last_samples_come_out_on_the_last_one(most, length):
    sent = gaussian(np.random.default_rng(3), length + 50, 2)
    places = sorted({0, *range(max(length - 10, 0), length)})
    block = pfeq.mimo_fading_channel(2, 1, **SETTINGS)
    tags = [(place, f"at {place}") for place in places]
    # The stream ends with the shorter input.
    (sink,) = run(block, [sent[:, 0], sent[:length, 1]], [1], tags, most)
    assert block.delay > 0
    assert np.array_equal(sink.data(), channels.fade(sent[:length], **SETTINGS).samples[:, 0])
    found = {str(tag.key): tag.offset for tag in sink.tags()}
    assert found == {name: min(place + block.delay, length - 1) for place, name in tags}
    assert len(sink.tags()) == len(tags)


def test_a_last_tag_survives_a_pause_before_the_end():
    class Late(gr.sync_block):
        def work(self, _, outputs):
            if self.nitems_written(0):
                time.sleep(0.1)
                return -1
            self.add_item_tag(0, 19, pmt.intern("end"), pmt.PMT_T)
            outputs[0][:20] = 1
            return 20

    graph, source = gr.top_block(), Late("late", None, [np.complex64])
    graph.connect(source, pfeq.fading_channel(**SETTINGS), sink := blocks.vector_sink_c())
    graph.run()
    assert (len(sink.data()), [tag.offset for tag in sink.tags()]) == (20, [19])


def test_a_tag_starts_a_new_burst():
    tags = [(0, "burst"), (100, "other"), (400, "burst"), (401, "burst"), (999, "burst")]
    (samples,) = run(pfeq.fading_channel(burst_tag="burst"), [np.ones(1200)], [1], tags)
    assert (np.flatnonzero(np.diff(samples.data())) + 1).tolist() == [400, 401, 999]


def test_callbacks_change_the_doppler_and_the_noise():
    block = pfeq.fading_channel(samp_rate=1000, doppler=1, snr_db=30, sps=2)
    block.set_doppler(50)
    block.set_snr_db(5)
    faded = channels.fade(np.ones(1000), samp_rate=1000, doppler=50, snr_db=5, sps=2)
    assert np.array_equal(run(block, [np.ones(1000)], [1])[0].data(), faded.samples)


def test_refusals_give_the_cure():
    with pytest.raises(pfeq.InputError, match="has 3 taps"):
        pfeq.fading_channel(taps=3, true_taps=2)
    with pytest.raises(pfeq.InputError, match="jakes and gaussian"):
        pfeq.fading_channel(ar=(0.9,)).set_doppler(0.1)
