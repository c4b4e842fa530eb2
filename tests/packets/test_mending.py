# SPDX-License-Identifier: GPL-3.0-or-later
"""What mending gains, and how seldom it makes a frame up."""

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import packets
from support.ax25 import FLAG, HEADER, as_modulation, levels_of, line_of, soft_levels, stuffed
from support.false_frames import MINUTE, random_data, random_frames, tally

each_modulation = pytest.mark.parametrize("modulation", ["dbpsk", "fsk"])


@each_modulation
@pytest.mark.parametrize("framing", packets.FRAMINGS)
@pytest.mark.parametrize("run", [1, 2, 5])
@pytest.mark.parametrize("header", [HEADER, bytes(range(201, 16, -11))], ids=["named", "nameless"])
def test_a_doubtful_run_is_mended_wherever_it_falls(modulation, framing, run, header):
    """So also where it makes or destroys a flag, an abort or a stuffed bit."""
    frame = header + bytes.fromhex("7e ff ff 3e 7c 1f f8 7f fe 00 7d be")
    clean = as_modulation(25 * levels_of(line_of([frame]), framing), modulation)
    spoiled = np.array([0, run]) if modulation == "dbpsk" else np.arange(run)
    for at in range(5 * len(FLAG), 10 * len(FLAG) + len(stuffed(frame))):
        llr = clean.copy()
        llr[at + spoiled] *= -0.04
        found = packets.deframe(llr, framing=framing, modulation=modulation)
        assert [each.data for each in found] == [frame], at


@each_modulation
def test_an_error_of_which_the_soft_bits_give_no_hint_costs_no_tries(modulation):
    llr = 25 * levels_of(line_of([HEADER + bytes(30)]))
    llr[300] *= -1
    deframer = packets.Deframer(framing="ax25-g3ruh", modulation=modulation)
    assert deframer.process(as_modulation(llr, modulation)) + deframer.finish() == []
    assert deframer.failed_checks <= 2


def test_a_slip_of_the_phase_is_mended():
    frame = HEADER + b"slipped"
    llr = as_modulation(25 * levels_of(line_of([frame])), "dbpsk")
    llr[200] *= -0.05
    assert [each.data for each in packets.deframe(llr, framing="ax25-g3ruh")] == [frame]


@each_modulation
def test_a_frame_is_mended_whatever_follows_its_only_closing_flag(modulation):
    rng, frame = np.random.default_rng(1), HEADER + b"cut short"
    llr = 25 * levels_of(FLAG * 8 + stuffed(frame) + FLAG)
    llr[200] *= -0.04
    for after in [[], np.zeros(100), *(rng.normal(0, size, 100) for size in [1, 3, 30] * 10)]:
        whole = as_modulation(np.r_[llr, after], modulation)
        found = packets.deframe(whole, framing="ax25-g3ruh", modulation=modulation)
        assert [each.data for each in found] == [frame]


@each_modulation
def test_the_gain_in_noise_and_its_price(modulation):
    rng = np.random.default_rng(2)
    plain, mended, false, expected_false = tally(random_frames(rng, 400), 6, modulation, rng)
    assert plain < 60 and plain + mended > 240
    assert false == 0 and expected_false < mended / 3000


@pytest.mark.parametrize("modulation", ["bpsk", "dbpsk"])
def test_the_runs_of_errors_behind_an_equalizer_are_mended(modulation):
    rng, taps = np.random.default_rng(6), [0.41, 0.82, 0.41]
    sent = random_frames(rng, 150)
    samples = np.convolve(levels_of(line_of(sent)), taps)
    samples = samples + rng.normal(0, np.sqrt(0.15 / 2), 2 * len(samples)).view(complex)
    llr = pfeq.equalize(samples, modulation=modulation, channel=taps, noise_variance=0.15).llr
    found = packets.deframe(llr, framing="ax25-g3ruh", modulation=modulation)
    assert {each.data for each in found} <= set(sent)
    plain = sum(not each.mended for each in found)
    assert len(sent) - len(found) < (len(sent) - plain) / 3


def test_text_and_zeros_help():
    rng = np.random.default_rng(3)
    sent = [HEADER + b"Battery %4d mV, all well" % n * 2 + bytes(50) for n in range(200)]
    assert (
        tally(sent, 5, "fsk", rng)[1] > 150 > 60 > tally(random_frames(rng, 200), 5, "fsk", rng)[1]
    )


def test_hopeless_frames_cost_no_more_checks_than_without_mending():
    rng = np.random.default_rng(4)
    llr = soft_levels(levels_of(line_of(random_frames(rng, 300))), 3, rng)
    checks = []
    for mend in (False, True):
        deframer = packets.Deframer(framing="ax25-g3ruh", modulation="fsk", mend=mend)
        assert deframer.process(llr) == []
        checks.append(deframer.failed_checks)
    assert 0 < checks[1] < 1.5 * checks[0]


def test_an_hour_without_lock_gives_nothing():
    deframer = packets.Deframer(framing="ax25-g3ruh")
    assert not any(deframer.process(np.zeros(MINUTE, np.float32)) for _ in range(60))
    assert deframer.failed_checks == 0


def test_an_hour_of_lock_on_random_data_gives_no_more_than_any_deframer_would():
    """It holds about 2,700 stretches that look like frames, so one passes in about 24 hours."""
    rng = np.random.default_rng(5)
    deframer = packets.Deframer(framing="ax25-g3ruh", modulation="fsk")
    found = [x for _ in range(60) for x in deframer.process(random_data(rng))]
    assert len(found) <= 1 and not any(each.mended for each in found)
    assert 2400 < deframer.failed_checks < 3000
