# SPDX-License-Identifier: GPL-3.0-or-later
"""The deframer, against what was sent and against GNU Radio's own blocks."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pfeq
from gnuradio.pfeq import packets, practice
from support.ax25 import (
    FLAG,
    HEADER,
    address,
    as_modulation,
    levels_of,
    line_of,
    soft_levels,
    stuffed,
)
from support.packets import hdlc_frames

G3RUH = {"framing": "ax25-g3ruh", "modulation": "fsk"}
each_link = pytest.mark.parametrize(
    ("framing", "modulation"), list(itertools.product(packets.FRAMINGS, ["dbpsk", "fsk"]))
)


def data_of(found):
    return [each.data for each in found]


def awkward_frames(rng, count):
    """With no addresses, and full of what looks like flags and aborts."""
    octets = [0x7E, 0xFF, 0x00, 0x1F, 0xF8, *rng.integers(0, 256, 5)]
    return [bytes(rng.choice(octets, rng.integers(15, 300)).tolist()) for _ in range(count)]


@each_link
@pytest.mark.parametrize("polarity", [1, -1])
def test_clean_frames_come_out_with_their_places(framing, modulation, polarity):
    sent = awkward_frames(np.random.default_rng(1), 40)
    line = line_of(sent, flags=1)
    llr = as_modulation(20 * polarity * levels_of(line, framing), modulation)
    found = packets.deframe(llr, framing=framing, modulation=modulation)
    assert data_of(found) == sent
    assert [line[each.start : each.end] for each in found] == [stuffed(x) + FLAG for x in sent]
    assert not any(each.mended for each in found)


@pytest.mark.parametrize(("length", "count"), [(14, 0), (15, 1), (8192, 1), (8193, 0)])
@pytest.mark.parametrize("octet", [b"\0", b"\xff"])
def test_the_limits_on_length(length, count, octet):
    assert len(packets.deframe(20 * levels_of(line_of([octet * length])), **G3RUH)) == count


def test_without_mending_it_agrees_with_gnu_radio():
    rng = np.random.default_rng(2)
    sent = awkward_frames(rng, 200)
    llr = as_modulation(soft_levels(levels_of(line_of(sent)), 7, rng), "dbpsk")
    theirs = hdlc_frames((llr > 0).astype(np.uint8))
    assert 50 < len(theirs) < 150
    assert data_of(packets.deframe(llr, framing="ax25-g3ruh", mend=False)) == theirs
    assert [x.data for x in packets.deframe(llr, framing="ax25-g3ruh") if not x.mended] == theirs


@each_link
@pytest.mark.parametrize("seed", range(5))
def test_damaged_input_gives_only_what_was_sent_however_it_is_cut(framing, modulation, seed):
    rng = np.random.default_rng(seed)
    sent = [HEADER + bytes([n]) + rng.bytes(rng.integers(80)) for n in range(40)]
    llr = as_modulation(soft_levels(levels_of(line_of(sent), framing), 7, rng), modulation)
    for at in rng.integers(len(llr) - 200, size=12):
        bad = rng.choice([0, np.nan, np.inf, -np.inf, 1e-40, 3e38, 0.01], rng.integers(1, 3))
        llr[at : at + rng.choice([1, 3, 7, 8, 100])] = bad[0] if len(bad) == 1 else -llr[at]
    llr = np.delete(llr, rng.integers(len(llr), size=2))
    deframer = packets.Deframer(framing=framing, modulation=modulation)
    whole = deframer.process(llr) + deframer.finish()
    pieces = np.split(llr, np.sort(rng.integers(len(llr), size=400)))
    assert [x for piece in pieces for x in deframer.process(piece)] + deframer.finish() == whole
    assert len(whole) >= 20
    assert data_of(whole) == [each for each in sent if each in data_of(whole)]


def test_a_frame_comes_with_its_last_bit_and_a_mended_one_soon_after():
    llr = 20 * levels_of(line_of([HEADER + b"one", HEADER + b"two"]))
    llr[-100] *= -0.05
    deframer = packets.Deframer(**G3RUH)
    came = [
        (x.mended, n + 1 - x.end) for n in range(len(llr)) for x in deframer.process(llr[n:][:1])
    ]
    assert came == [(False, 0), (True, 39)]


@pytest.mark.parametrize(
    ("data", "route", "info"),
    [
        (HEADER + b"hello", "N0CALL-7>CQ", b"hello"),
        (
            address("APRS") + address("K1A") + address("WIDE1", 1, repeated=True)
            + address("WIDE2", 15, last=True) + b"\x03\xf0!",
            "K1A>APRS,WIDE1-1*,WIDE2-15",
            b"!",
        ),
        (address("a") + address("b") + b"\x03\xf0no last address", "b>a", b"no last address"),
        (address("A") + address("B", last=True) + b"\x3f", "B>A", b""),
        (address("A") + address("\x1b[2J", last=True) + b"\x03", None, None),
        (b"Telemetry with no addresses", None, None),
    ],
)  # fmt: skip
def test_addresses(data, route, info):
    packet = packets.Packet(data, 0, 0, False)
    assert (packet.route, packet.info) == (route, data if info is None else info)


def test_any_frame_makes_a_printable_line():
    rng = np.random.default_rng(3)
    for _ in range(2000):
        letters = rng.integers(rng.choice([0, 32]), 127, rng.integers(15, 90)) << 1
        letters[rng.integers(len(letters))] |= 1
        text = str(packets.Packet(bytes(letters.tolist()), 0, 0, False))
        assert text.isascii() and text.isprintable()


@pytest.mark.parametrize(
    ("llr", "keywords", "message"),
    [
        ([1.0], {}, "needs framing"),
        ([1.0], {"framing": "ax.25"}, "did you mean 'ax25'"),
        ([1.0], {"framing": "ax25", "modulation": "qpsk"}, "choose from bpsk"),
        (np.ones(4, np.uint8), G3RUH, "hard bits"),
        ([1j], G3RUH, "real numbers"),
        ([[1.0]], G3RUH, "one row"),
    ],
)
def test_refusals(llr, keywords, message):
    with pytest.raises(pfeq.InputError, match=message):
        packets.deframe(llr, **keywords)


def pdus_of(block, samples):
    top, sink = gr.top_block(), blocks.message_debug()
    top.connect(blocks.vector_source_f(samples), block)
    top.msg_connect(block, "frames", sink, "store")
    top.run()
    pdus = [pmt.to_python(sink.get_message(n)) for n in range(sink.num_messages())]
    return [packets.Packet(bytes(octets), **about) for about, octets in pdus]


def test_the_block_gives_the_same_frames_and_mends_the_last():
    rng = np.random.default_rng(4)
    llr = soft_levels(levels_of(line_of(awkward_frames(rng, 30))[:-50]), 11, rng)
    llr[-40] = -np.sign(llr[-40])
    found = pdus_of(pfeq.deframer(**G3RUH), llr)
    assert found == packets.deframe(llr, **G3RUH)
    assert len(found) == 30 and found[-1].mended


def test_the_blind_receiver_block_gives_frames():
    audio = practice.audio()[:48000]
    signal = {"samp_rate": 48000, "baud": 9600, "carrier": 12000, "real_input": True}
    found = pdus_of(pfeq.blind_receiver(**signal, framing="ax25-g3ruh"), audio)
    assert found == packets.deframe(pfeq.receive_blind(audio, **signal).llr, framing="ax25-g3ruh")
    assert len(found) > 10
    with pytest.raises(pfeq.InputError, match="one bit a symbol"):
        pfeq.blind_receiver(**signal, modulation="dqpsk", framing="ax25")
