# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured error rates and their intervals against closed forms."""

import numpy as np
import pytest
from gnuradio.pfeq.ber import Trial, statistics
from gnuradio.pfeq.ber.decisions import point_bits
from gnuradio.pfeq.ber.scoring import Score
from gnuradio.pfeq.modulation import modulate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm
from support.scenarios import simulate

SNR = 10**0.6
MU = np.sqrt(SNR / (1 + SNR))
MU_HALF = np.sqrt(SNR / (2 + SNR))
FAST = "doppler = 0.05\nsymbols = 5000\n"
AWGN = norm.sf(np.sqrt(2 * SNR))


@pytest.mark.parametrize(
    ("method", "link", "expected"),
    [
        ("viterbi", 'modulation = "bpsk"\nchannel = [3]', AWGN),
        ("viterbi", 'modulation = "bpsk"\nchannel = ["1j"]\nsps = 4', AWGN),
        ("viterbi", 'modulation = "dbpsk"\nchannel = [1]', 2 * AWGN * (1 - AWGN)),
        ("viterbi", FAST + 'modulation = "bpsk"', (1 - MU) / 2),
        ("viterbi", FAST + 'modulation = "bpsk"\nsps = 2', (1 - MU) / 2),
        ("viterbi", FAST + 'modulation = "qpsk"', (1 - MU_HALF) / 2),
        ("viterbi", 'modulation = "bpsk"\nar = [0.9]\npilots = [1, 4]', (1 - MU) / 2),
        ("matched-filter-bound", 'modulation = "bpsk"\nchannel = [1, "1j", -1]\nsps = 2', AWGN),
        (
            "matched-filter-bound",
            FAST + 'modulation = "bpsk"\ntaps = 2',
            (1 - MU_HALF) ** 2 * (2 + MU_HALF) / 4,
        ),
        # Differential detection of a steady carrier.
        ("gr-cma", 'modulation = "dbpsk"\nchannel = ["1+1j"]', np.exp(-SNR) / 2),
    ],
)
def test_error_rates_match_the_closed_forms(method, link, expected):
    fixed = "\nstep = 0\ndelay = 2" if method == "gr-cma" else ""
    (point,) = simulate(link, f'name = "{method}"{fixed}', 6, "errors = 2000\nbits = 1e6").points
    assert point.ber == pytest.approx(expected, rel=0.1)


def test_a_channel_drawn_for_each_burst_has_an_interval_far_wider_than_the_binomial():
    link = 'modulation = "bpsk"\nsymbols = 1000'
    (point,) = simulate(link, snr_db=6, stop="bits = 1\nruns = 150").points
    assert point.ber_low < (1 - MU) / 2 < point.ber_high
    assert point.ber_high - point.ber_low > 5 * 4 * np.sqrt(point.errors) / point.bits


@pytest.mark.parametrize(("runs", "fades"), [(10, 3.0), (40, 0.3), (100, 5.0)])
def test_intervals_cover_the_truth_when_errors_come_in_bursts(runs, fades):
    rng, burst, bits = np.random.default_rng(1), 20, 10_000
    truth, covered, widths = fades * burst / bits, [], []
    for _ in range(400):
        errors = [rng.geometric(1 / burst, count).sum() for count in rng.poisson(fades, runs)]
        low, high = statistics.interval(errors, [bits] * runs)
        covered.append(low <= truth <= high)
        widths.append(high - low)
    assert np.mean(covered) > 0.9
    assert np.median(widths) < 1.6 * 4 * truth * np.sqrt(2 / (fades * runs))


def test_a_point_without_errors_borrows_the_size_of_their_bursts():
    noisy, clean = simulate("symbols = 1000", snr_db=[0, 90]).points
    assert (clean.errors, clean.ber, clean.ber_low) == (0, 0, 0)
    assert noisy.errors > 0
    assert 10 * 3 / clean.bits < clean.ber_high < 1


@pytest.mark.parametrize("sps", [1, 2])
@pytest.mark.parametrize("method", ["gr-lms", "gr-dfe", "gr-cma"])
def test_tuning_finds_the_delay_and_the_step_that_open_the_eye(method, sps):
    link = f'modulation = "qpsk"\nchannel = [0.4, "1j", 0.4]\nsps = {sps}\ntraining = 600'
    table = f'name = "{method}"\nscore.skip = 1000\n'
    table += "" if method == "gr-cma" else 'algorithm = "lms"\n'
    tuned, hasty = simulate(
        link + "\nsymbols = 2000",
        [
            table + "tune = {step = [0, 0.01, 1.5], delay = [0, 3]}",
            table + "delay = 0\nstep = 0",
        ],
        18,
        "bits = 1\nruns = 3",
    ).points
    assert tuned.tuned == {"step": 0.01, "delay": 3}
    assert tuned.ber < 2e-3 < hasty.ber


def test_of_candidates_that_never_err_tuning_takes_the_one_with_most_margin():
    method = 'name = "gr-lms"\nalgorithm = "lms"\nstep = 0.02\ntune.delay = [0, 4]'
    link = 'modulation = "bpsk"\nchannel = [1, 0.55]\ntraining = 300\nsymbols = 1000'
    for delay in (0, 4):
        fixed = method.replace("tune.delay = [0, 4]", f"delay = {delay}")
        assert simulate(link, fixed, 18).points[0].errors == 0
    assert simulate(link, method, 18).points[0].tuned == {"delay": 4}


def test_pilots_retrain_a_stock_equalizer_that_would_otherwise_lose_the_channel():
    method = 'name = "gr-lms"\nstep = 0.5\ndelay = 0\nalgorithm = "nlms"\n'
    once, often = simulate(
        'modulation = "qpsk"\ndoppler = 0.002\nsymbols = 5000',
        [method + "link.training = 8", method + "link.pilots = [8, 32]"],
        15,
    ).points
    assert often.ber < 0.08 < 0.25 < once.ber


def test_the_genie_lies_between_the_known_channel_and_per_survivor_lms():
    methods = [f'name = "{name}"' for name in ("viterbi", "genie-lms", "psp-lms")]
    link = "taps = 2\ndoppler = 0.01\ntraining = 5\nsymbols = 3000"
    known, genie, blind = simulate(link, methods, 15).points
    assert known.ber_high < genie.ber_low < genie.ber < blind.ber < 0.1


@settings(max_examples=30)
@given(st.sampled_from(["bpsk", "qpsk", "8psk", "dqpsk"]), st.integers(-3, 3), st.integers(0, 7))
def test_delay_and_rotation_are_resolved_once_and_a_slip_is_not(modulation, delay, turns):
    width = {"bpsk": 1, "8psk": 3}.get(modulation, 2)
    bits = np.random.default_rng(1).integers(0, 2, (400, width), np.uint8)
    trial, score = Trial(np.empty(0), bits, {"modulation": modulation}), Score(skip=10, align=3)
    heard = np.roll(modulate(bits, modulation), delay) * np.exp(2j * np.pi * turns / 2**width)
    counted, errors = score.count(trial, point_bits(heard, modulation))
    assert (counted, errors) == ((390 - max(delay, 0)) * width, 0)
    heard[200:] = np.roll(heard, 1)[200:]
    assert score.count(trial, point_bits(heard, modulation))[1] > 50


def test_bursts_that_never_converge_are_counted_and_can_be_left_out():
    kept, dropped = simulate(
        'modulation = "bpsk"\nsymbols = 300\nbursts = 10',
        ['name = "viterbi"', 'name = "viterbi"\nlabel = "dropped"\nscore.drop_lost = true'],
        0,
        extra="[score]\nlost_above = 0.2",
    ).points
    # A Rayleigh draw errs that often when its power is below Q^-1(0.2)^2 / 2.
    assert (
        kept.lost == dropped.lost == pytest.approx(1 - np.exp(-(norm.isf(0.2) ** 2) / 2), abs=0.12)
    )
    assert dropped.bits == round(kept.bits * (1 - kept.lost))
    assert dropped.ber < kept.ber
