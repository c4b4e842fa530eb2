# SPDX-License-Identifier: GPL-3.0-or-later
import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, pfeq
from gnuradio.pfeq import waveforms
from gnuradio.pfeq.blocks.frame_receiver import OUTPUTS
from support.flowgraphs import attach_sinks
from support.frames import MODEM_RATE, TEXT, heard, modem, transmit


@pytest.mark.parametrize("outputs", [OUTPUTS, ("llr",), ()])
def test_the_block_gives_what_the_array_function_does_to_the_last_frame(outputs):
    sent = transmit("stanag-4285", 20, silence=0, profile="hf-mid-quiet")
    expected, top, messages = sent.receive(), gr.top_block(), blocks.message_debug()
    block = pfeq.frame_receiver("stanag-4285", sent.samp_rate)
    top.connect(blocks.vector_source_c(sent.samples), block)
    top.msg_connect(block, "frames", messages, "store")
    sinks = attach_sinks(top, block, outputs)
    del block  # The flowgraph must keep alive all that it needs.
    gc.collect()
    top.run(100)
    assert messages.num_messages() == len(expected) == 20
    about, llr = pmt.to_python(messages.get_message(19))
    assert about["snr_db"] == expected[19].snr_db
    np.testing.assert_array_equal(llr, expected[19].llr)
    for name, sink in sinks.items():
        np.testing.assert_array_equal(sink.data(), np.ravel([getattr(f, name) for f in expected]))
        length, tags = len(getattr(expected[0], name)), list(map(gr.tag_to_python, sink.tags()))
        for key, values in ("packet_len", [length] * 20), ("time", [f.time for f in expected]):
            found = [(each.offset, each.value) for each in tags if each.key == key]
            assert found == [(i * length, value) for i, value in enumerate(values)]


def test_the_longest_frame_of_audio_reaches_a_tagged_stream_block():
    variant = waveforms.load("hfdl").every_variant[-1]
    bits = np.random.default_rng(0).integers(0, 2, variant.bits_per_frame)
    block = pfeq.frame_receiver("hfdl", 8000, real_input=True)
    block.set_carrier(1800)
    top, messages = gr.top_block(), blocks.message_debug()
    packer = pdu.tagged_stream_to_pdu(gr.types.float_t, "packet_len")
    top.connect(blocks.vector_source_f(variant.transmit(bits, 8000, 1800).real), block)
    top.connect((block, 2), packer)
    top.msg_connect(packer, "pdus", messages, "store")
    top.run()
    about, llr = pmt.to_python(messages.get_message(0))
    assert about["variant"] == "1800-double"
    np.testing.assert_array_equal(llr > 0, bits)


@pytest.mark.parametrize(
    ("waveform", "mode"),
    [("hfdl", "600-single"), ("stanag-4285", "600-short"), ("mil-188-110a", "600-short")],
)
def test_payloads_come_as_pdus_to_the_last(waveform, mode):
    samples, top, messages = (
        heard(modem(waveform, mode), silence=0),
        gr.top_block(),
        blocks.message_debug(),
    )
    block = pfeq.frame_receiver(waveform, MODEM_RATE)
    top.connect(blocks.vector_source_c(samples), block)
    top.msg_connect(block, "payloads", messages, "store")
    top.run()
    pdus = [pmt.to_python(messages.get_message(i)) for i in range(messages.num_messages())]
    assert TEXT in b"".join(data.tobytes() for _, data in pdus)
    assert pdus[-1][0]["last"] and pdus[-1][0]["mode"] == mode


def test_mistakes_show_before_the_flowgraph_runs():
    with pytest.raises(pfeq.InputError, match="give the carrier"):
        pfeq.frame_receiver("hfdl", 8000, real_input=True, carrier=0)
    with pytest.raises(pfeq.InputError, match="offset from the tuned frequency"):
        pfeq.frame_receiver("hfdl", 8000).set_carrier(5000)
