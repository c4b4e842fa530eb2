# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, pfeq
from support.recordings import write

SIGNAL = np.exp(0.1j * np.arange(70000)).astype(np.complex64)


@pytest.mark.parametrize("repeat", [False, True])
@pytest.mark.parametrize("signal", [SIGNAL, SIGNAL.real], ids=["iq", "audio"])
def test_it_plays_the_file(tmp_path, signal, repeat):
    source = pfeq.recording_source(write(tmp_path / "float.wav", signal, 8000), repeat=repeat)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 2 * len(signal)), sink)
    top.run()
    assert np.array_equal(sink.data(), np.tile(signal, 1 + repeat))
    assert (source.samp_rate, source.is_complex) == (8000, np.iscomplexobj(signal))


def test_a_file_that_vanishes_ends_the_flowgraph(tmp_path):
    source = pfeq.recording_source(write(tmp_path / "float.wav", SIGNAL, 8000))
    (tmp_path / "float.wav").unlink()
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, sink)
    top.run()
    assert not sink.data()


@pytest.mark.parametrize(("path", "cause"), [("", "name a recording"), ("-", "not a file")])
def test_what_is_no_file_is_refused(path, cause):
    with pytest.raises(pfeq.InputError, match=cause):
        pfeq.recording_source(path)
