# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on simulated carriers."""

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import channels, gsm
from gnuradio.pfeq.gsm import coding, profiles, transmitter
from gnuradio.pfeq.gsm.standard import DATA, HYPERFRAME
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erfc


def carrier(frames, seed=1, **keywords):
    sent = transmitter.broadcast_bursts(frames, np.random.default_rng(seed), **keywords)
    return sent, transmitter.transmit(sent)


def faded(samples, profile="static", snr_db=30, seed=1):
    link = {"samp_rate": gsm.SAMPLE_RATE, "sps": 4, "true_taps": False, **profiles.fading(profile)}
    return channels.fade(samples, snr_db=snr_db, seed=seed, **link).samples


def shifted(samples, hertz, drift=0):
    t = np.arange(len(samples)) / gsm.SAMPLE_RATE
    return samples * np.exp(2j * np.pi * (hertz + drift * t / 2) * t)


def error_rate(bursts, sent):
    """Of the data in timeslots 1 to 7, all of which must be there with the right modulation."""
    assert len(bursts) == len(sent)
    wrong = [
        (gsm.hard_bits(burst) != bits).reshape(148, -1)[DATA].ravel()
        for burst, bits in zip(bursts, sent, strict=True)
        if burst["timeslot"]
    ]
    return np.mean(np.concatenate(wrong))


def decoded(bursts, **options):
    decoder = gsm.ControlDecoder(**options)
    return {block.frame_number: block.data for block in decoder.process(bursts) + decoder.finish()}


@settings(max_examples=15)
@given(
    bsic=st.integers(0, 63),
    first_frame=st.integers(0, HYPERFRAME - 1) | st.just(HYPERFRAME - 5),
    offset=st.floats(-50e3, 50e3),
    edge=st.sets(st.integers(1, 7)),
    level=st.sampled_from([1e-8, 1, 3e4]),
)
def test_any_cell_is_received_from_its_first_burst(bsic, first_frame, offset, edge, level):
    sent, samples = carrier(14, bsic=bsic, first_frame=first_frame, edge_timeslots=edge)
    bursts = gsm.receive(level * shifted(faded(samples), offset))
    assert error_rate(bursts, sent) == 0
    slots = bursts["frame_number"].astype(int) * 8 + bursts["timeslot"]
    assert np.array_equal(slots, (8 * first_frame + np.arange(len(sent))) % (8 * HYPERFRAME))
    assert set(bursts["bsic"]) == {bsic}
    assert np.median(bursts["carrier"]) == pytest.approx(offset, abs=50)
    starts = 625 * np.arange(len(sent)) + 4 * transmitter.GUARD
    assert np.abs(bursts["position"] - starts).max() <= 2


def test_white_noise_costs_under_a_decibel_and_soft_bits_mean_what_they_say():
    sent, samples = carrier(102)
    bursts = gsm.receive(faded(samples, snr_db=5))
    bound, worse = (erfc(np.sqrt(10 ** (db / 10))) / 2 for db in (5, 4))
    measured = error_rate(bursts, sent)
    assert 0.9 * bound < measured < worse
    llr = bursts[bursts["timeslot"] > 0]["llr"][:, DATA]
    assert np.mean(1 / (1 + np.exp(np.abs(llr)))) == pytest.approx(measured, rel=0.35)
    cell = gsm.Cell()
    cell.update(bursts, [])
    assert cell.snr_db == pytest.approx(5, abs=0.7)


@pytest.mark.parametrize("simd", pfeq.simd_targets())
@pytest.mark.parametrize("method", gsm.METHODS)
def test_every_method_receives_both_modulations_through_hills(method, simd):
    sent, samples = carrier(13, edge_timeslots=[2, 5])
    bursts = gsm.receive(faded(samples, "HT100", 28), method=method, simd=simd)
    assert error_rate(bursts, sent) < 3e-3


def test_each_timeslot_may_have_its_own_training_sequence():
    sent, _ = carrier(13)
    for slot in range(len(sent)):
        if slot % 8:
            sent[slot] = transmitter.normal_burst(sent[slot][DATA], slot % 8)
    bursts = gsm.receive(faded(transmitter.transmit(sent), "TU50"))
    assert error_rate(bursts, sent) == 0
    assert np.array_equal(bursts["training_sequence"], bursts["timeslot"])


def test_it_follows_a_drifting_carrier_and_a_wrong_clock():
    sent, samples = carrier(153)
    bursts = gsm.receive(shifted(faded(samples), -45e3, 5e3), gsm.SAMPLE_RATE * (1 + 100e-6))
    assert error_rate(bursts, sent) == 0
    assert bursts["carrier"][-1] == pytest.approx(-45e3 + 5e3 * 153 * 0.06 / 13, abs=100)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_neighbour_9_db_stronger_is_tolerated(side):
    neighbour = np.roll(carrier(32, seed=2, first_frame=4)[1], 1234)
    samples = transmitter.idle_cell(32) + 10 ** (9 / 20) * shifted(neighbour, side * 200e3)
    assert decoded(gsm.receive(faded(samples))) == transmitter.idle_blocks(32)


def test_it_recovers_from_lost_samples_bad_samples_and_another_cell():
    first = faded(transmitter.idle_cell(102, bsic=1))
    first[::1000], first[500::7000] = np.nan, 1e30
    first = np.delete(first, np.s_[150_000:151_234])
    second = shifted(transmitter.idle_cell(51, bsic=9, first_frame=5100), 20e3)
    blocks = decoded(gsm.receive(np.r_[first, np.zeros(333), faded(second)]))
    sent = transmitter.idle_blocks(102) | transmitter.idle_blocks(51, 5100)
    assert blocks.items() <= sent.items() and len(blocks) >= len(sent) - 2


@pytest.mark.parametrize("kind", ["noise", "silence", "tone", "mirrored"])
def test_what_is_not_a_cell_gives_no_bursts(kind):
    samples = {
        "noise": faded(np.zeros(200_000)),
        "silence": np.zeros(200_000),
        "tone": faded(shifted(np.ones(200_000), gsm.SYMBOL_RATE / 4)),
        "mirrored": faded(carrier(40)[1]).conj(),
    }[kind]
    assert not len(gsm.receive(samples))


@settings(max_examples=5)
@given(st.lists(st.integers(0, 65_000), max_size=8), st.sampled_from(["survivor", "bootstrap"]))
def test_the_pieces_do_not_matter(cuts, method):
    samples = faded(carrier(13, first_frame=5, edge_timeslots=[3])[1], "EQ50", 12)
    receiver = gsm.Receiver(carrier=1e3, method=method)
    pieces = [receiver.process(piece) for piece in np.split(samples, sorted(cuts))]
    whole = gsm.receive(samples, carrier=1e3, method=method)
    assert len(whole) == 104
    assert np.array_equal(np.concatenate([*pieces, receiver.finish()]), whole)


def test_lookback_limits_what_is_recovered():
    samples = faded(carrier(13, first_frame=2)[1])
    starts = [gsm.receive(samples, lookback=s)["frame_number"][0] for s in (0, 0.02, 1)]
    assert starts == [11, 6, 2]


def test_a_block_survives_one_lost_burst_but_not_two():
    bursts = gsm.receive(faded(transmitter.idle_cell(10)))
    assert set(decoded(bursts[~np.isin(bursts["frame_number"], [2, 7, 9])])) == {2}


def test_dedicated_channels_are_left_alone():
    blocks = transmitter.idle_blocks(51)
    combined = bytearray(blocks[2])
    combined[10] |= 1
    samples = carrier(51, blocks=blocks | {2: bytes(combined)})[1]
    assert set(decoded(gsm.receive(faded(samples)))) == {2, 6, 12, 16}


def test_noise_never_passes_the_fire_code():
    llr = np.random.default_rng(1).normal(0, 3, (2000, *coding.BLOCK_SHAPE)).astype(np.float32)
    assert not any(map(coding.decode_block, [0 * llr[0], *llr]))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"samp_rate": 150e3}, "at least 192000"),
        ({"method": "viterbi", "particles": 100}, "particles must be one of 1, 2, 4"),
        ({"carrier": 1e6}, "carrier must be from"),
        ({"method": "survivour"}, "did you mean 'survivor'"),
        ({"particles": 0}, "particles must be"),
        ({"lookback": 31}, "lookback must be"),
        ({"samples": [[1, 2]]}, "one-dimensional"),
    ],
)
def test_mistakes_are_named(keywords, message):
    with pytest.raises(pfeq.InputError, match=message):
        gsm.receive(**{"samples": [0j]} | keywords)


@pytest.mark.parametrize(("profile", "snr_db"), [("TU50", 4), ("HT100", 5), ("EQ50", 3)])
def test_feeding_the_decoder_back_loses_fewer_blocks(profile, snr_db):
    sent = transmitter.idle_blocks(612).items()
    bursts = gsm.receive(faded(transmitter.idle_cell(612), profile, snr_db))
    once, often = decoded(bursts, iterations=1).items(), decoded(bursts).items()
    print(f"{profile}: {len(sent - once)}, then {len(sent - often)} of {len(sent)} blocks are lost")
    assert once < often <= sent
