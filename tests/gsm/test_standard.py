# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables and the modulator, against properties of the standard and against other software."""

import ctypes

import numpy as np
import pytest
from gnuradio import gsm as gr_gsm
from gnuradio import pfeq
from gnuradio.pfeq import _native, gsm
from gnuradio.pfeq.gsm import coding, peer, transmitter
from gnuradio.pfeq.gsm.standard import DATA, HYPERFRAME
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize("sequence", range(8))
def test_the_middle_of_a_training_sequence_is_orthogonal_to_five_shifts_either_way(sequence):
    signs = 1 - 2 * gsm.training_bits(sequence).astype(int)
    assert list(np.correlate(signs, signs[5:21])) == [0] * 5 + [16] + [0] * 5
    assert np.array_equal(signs[:10], signs[16:])


def test_the_sequences_differ():
    assert len({gsm.training_bits(sequence).tobytes() for sequence in range(8)}) == 8


def test_8psk_is_gray_coded_and_its_training_is_binary():
    alphabet = _native.gsm.psk8_alphabet()
    assert np.allclose(alphabet.points, np.exp(2j * np.pi * np.arange(8) / 8), atol=1e-6)
    assert {int(x).bit_count() for x in alphabet.values ^ np.roll(alphabet.values, 1)} == {1}
    sent = pfeq.modulate(transmitter.normal_burst(np.zeros(348, np.uint8), 3), alphabet)
    assert np.allclose(sent[61:87], 1 - 2.0 * gsm.training_bits(3), atol=1e-6)


def test_the_linearised_pulse_rebuilds_gmsk():
    bits = np.random.default_rng(1).integers(0, 2, 148, np.uint8)
    impulses = np.kron((1 - 2.0 * bits) * 1j ** np.arange(148), [1, 0, 0, 0])
    linear = np.convolve(impulses, transmitter.linearised_pulse())[10:][20:560]
    exact = transmitter.modulate(bits)[4 * transmitter.GUARD :][20:560]
    # Laurent's main pulse holds 99.6% of the energy.
    explained = abs(np.vdot(linear, exact) / np.linalg.norm(linear) / np.linalg.norm(exact)) ** 2
    assert 0.994 < explained < 0.998


@given(st.integers(0, 63), st.integers(0, HYPERFRAME // 51 - 1), st.integers(0, 4))
def test_libosmocoding_reads_our_synchronisation_bursts(bsic, multiframe, place):
    frame = 51 * multiframe + 10 * place + 1
    bits = transmitter.sync_burst(bsic, frame)
    soft = np.where(np.r_[bits[3:42], bits[106:145]], -127, 127).astype(np.int8)
    message = ctypes.create_string_buffer(4)
    assert coding.library().gsm0503_sch_decode(message, soft.tobytes()) == 0
    a, b, c, d = message.raw
    fields = a >> 2, (a & 3) << 9 | b << 1 | c >> 7, c >> 2 & 31, (c & 3) << 1 | d & 1
    assert fields == (bsic, frame // 1326, frame % 26, place)


def test_gr_gsm_receives_our_transmitter():
    bursts = transmitter.broadcast_bursts(
        24, np.random.default_rng(1), bsic=29, blocks=transmitter.idle_blocks(24)
    )
    found, blocks = peer.decode(transmitter.transmit(bursts), gr_gsm.receiver(4, [0], []))
    assert len(blocks) >= 2 and blocks.items() <= transmitter.idle_blocks(24).items()
    assert len(found) > 80
    for (frame, timeslot), bits in found.items():
        assert np.array_equal(bits[DATA], bursts[8 * frame + timeslot][DATA])
