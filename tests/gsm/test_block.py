# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver block, in front of gr-gsm's own blocks."""

import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pfeq
from gnuradio import gsm as gr_gsm
from gnuradio.pfeq import gsm
from gnuradio.pfeq.gsm import peer, transmitter
from support import grc


def messages(block, samples, ports):
    top, stores = gr.top_block(), [blocks.message_debug() for _ in ports]
    top.connect(blocks.vector_source_c(np.pad(samples, (0, 200)).tolist()), block)
    for port, store in zip(ports, stores, strict=True):
        top.msg_connect(block, port, store, "store")
    top.run()
    return stores


def test_gr_gsm_decodes_our_bursts_beside_8psk():
    samples = transmitter.idle_cell(51, edge_timeslots=[1, 7])
    _, found = peer.decode(samples, pfeq.gsm_receiver(4, [0], [], False))
    assert found == transmitter.idle_blocks(51)


def test_it_fits_into_gr_gsms_correction_loop(recordings):
    name = "gsm-953.6MHz-500k"
    top, store, ours = gr.top_block(), blocks.message_debug(), pfeq.gsm_receiver(4, [93], [], False)
    adaptor = gr_gsm.gsm_input(ppm=0, osr=4, fc=953.6e6, samp_rate_in=500e3)
    control = gr_gsm.clock_offset_control(953.6e6, 500e3, 4)
    demapper, decoder = gr_gsm.gsm_bcch_ccch_demapper(0), gr_gsm.control_channels_decoder()
    top.connect(blocks.file_source(8, str(recordings / f"{name}.cfile")), adaptor, ours)
    top.msg_connect(ours, "measurements", control, "measurements")
    top.msg_connect(control, "ctrl", adaptor, "ctrl_in")
    top.msg_connect(ours, "C0", demapper, "bursts")
    top.msg_connect(demapper, "bursts", decoder, "bursts")
    top.msg_connect(decoder, "msgs", store, "store")
    top.run()
    lines = {f"{int.from_bytes(p[8:12], 'big')} {p[16:].hex()}" for p in peer.payloads(store)}
    assert lines > set((recordings / f"{name}.truth").read_text().splitlines())


def test_after_a_reset_it_takes_the_next_cell_at_once():
    block = pfeq.gsm_receiver()
    messages(block, transmitter.idle_cell(5), [])
    block.reset()
    (store,) = messages(block, transmitter.idle_cell(5, first_frame=510), ["C0"])
    assert {frame for frame, _ in peer.normal_bursts(store)} == set(range(510, 515))


def test_c0_has_what_gr_gsms_has():
    samples = 100 * transmitter.idle_cell(24, bsic=42, first_frame=51_000)

    def packets(block):
        (store,) = messages(block, samples, ["C0"])
        assert pmt.is_dict(pmt.car(store.get_message(0)))
        return {(each[8:12], each[3]): each for each in peer.payloads(store)}

    ours, theirs = packets(pfeq.gsm_receiver(4, [725])), packets(gr_gsm.receiver(4, [725], []))
    assert len(theirs) > 80 and {len(each) for each in ours.values()} == {164}
    for slot, packet in theirs.items():
        # Apart from the level's rounding, the SNR, bytes that gr-gsm leaves unset, and the tails.
        for part in (slice(0, 6), slice(8, 13), slice(19, 161)):
            assert ours[slot][part] == packet[part]
        assert abs(struct.unpack_from("b", ours[slot], 6)[0] - packet[6]) <= 1


def test_the_soft_port_has_every_burst_and_c0_only_gmsk():
    samples = transmitter.idle_cell(13, edge_timeslots=[4])
    samples *= np.exp(2j * np.pi * 7e3 / gsm.SAMPLE_RATE * np.arange(len(samples)))
    block = pfeq.gsm_receiver()
    block.set_arfcn(17)
    hard, soft, measurements = messages(block, samples, ["C0", "soft", "measurements"])
    expected = gsm.receive(np.pad(samples, (0, 200)))
    assert soft.num_messages() == len(expected) == 104
    for index, burst in enumerate(expected):
        about, llr = pmt.to_python(soft.get_message(index))
        assert about.pop("arfcn") == 17
        names = burst.dtype.names
        assert about == {name: burst[name] for name in names[: names.index("llr")]}
        assert np.array_equal(llr, burst["llr"][: 444 if burst["timeslot"] == 4 else 148])
    assert {packet[3] for packet in peer.payloads(hard)} == {0, 1, 2, 3, 5, 6, 7}
    name, hertz = pmt.to_python(measurements.get_message(1))
    assert name == "carrier_offset" and hertz == pytest.approx(7e3, abs=30)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((8,), "osr must be 4"),
        ((4, [1, 2]), "only the broadcast carrier"),
        ((4, [1], [], True), "only the broadcast carrier"),
        ((4, [-1]), "arfcn must be"),
    ],
)
def test_what_it_cannot_replace_is_refused(arguments, message):
    with pytest.raises(pfeq.InputError, match=message):
        pfeq.gsm_receiver(*arguments)


def test_the_example_prints_every_block(tmp_path):
    (example,) = (each for each in grc.EXAMPLES if each.stem == "gsm_cell")
    (script,) = grc.compile_flowgraphs([example], tmp_path)
    printed = grc.run_script(script, tmp_path, to_the_end=True)
    for frame, data in transmitter.idle_blocks(102).items():
        assert f"{frame}: {data.hex(' ')}" in " ".join(printed.split())


def test_a_run_of_gr_gsm_gives_its_buffers_back():
    def segments():
        return Path("/proc/self/maps").read_text().count("SYSV")

    before = segments()
    peer.decode(np.zeros(1000, np.complex64))
    assert segments() <= before
