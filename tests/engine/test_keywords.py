# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrong keywords, and the names that several interfaces have in common."""

import inspect
import pickle
import re

import numpy as np
import pytest
from gnuradio import pfeq

ONES = np.ones(8, np.complex64)
RATES = {"samp_rate": 48000, "baud": 9600}
CALLS = {
    "equalize": (lambda **k: pfeq.equalize(ONES, **k), "particles"),
    "equalize's own": (lambda **k: pfeq.equalize(ONES, **k), "diagnostics"),
    "equalize_many": (lambda **k: pfeq.equalize_many([ONES], **k), "lag"),
    "receive_blind": (lambda **k: pfeq.receive_blind(ONES, **RATES, **k), "max_taps"),
    "modulate": (lambda **k: pfeq.modulate([1], **k), "modulation"),
    "fade": (lambda **k: pfeq.channels.fade(ONES, **k), "snr_db"),
    "frontend": (lambda **k: pfeq.frontend.receive(ONES, 4, 1, **k), "passband"),
    "frames": (lambda **k: pfeq.frames.receive(ONES, "hfdl", 8000, **k), "max_offset"),
    "gsm": (lambda **k: pfeq.gsm.receive(ONES, **k), "lookback"),
    "recordings": (lambda **k: pfeq.recordings.read("absent.wav", **k), "swap_iq"),
    "block": (lambda **k: pfeq.survivor_equalizer(**k), "training_tag"),
    "configure": (lambda **k: pfeq.survivor_equalizer().configure(**k), "particles"),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_misspelled_keyword_is_corrected(name):
    call, keyword = CALLS[name]
    with pytest.raises(pfeq.InputError, match=f"did you mean '{keyword}'") as caught:
        call(**{f"{keyword}x": 1})
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), TypeError)


@pytest.mark.parametrize("name", pfeq.blocks.names())
def test_every_block_refuses_an_unknown_keyword(name):
    with pytest.raises(pfeq.InputError, match=r"'bogus'.*choose from"):
        getattr(pfeq, name)(bogus=1)


def test_a_missing_keyword_is_named():
    with pytest.raises(pfeq.InputError, match="needs baud") as caught:
        pfeq.receive_blind(ONES, samp_rate=48000)
    assert isinstance(caught.value, TypeError)


def test_help_shows_the_declared_keywords():
    assert inspect.signature(pfeq.channels.fade).parameters["interpolator_taps"].default == 16
    assert "max_taps: The longest channel" in pfeq.methods.describe("survivor")
    assert "(1 to 32)" in pfeq.receive_blind.__doc__


def test_the_simulator_takes_the_names_that_the_equalizers_do():
    sent = pfeq.modulate(np.random.default_rng(1).integers(0, 2, 2000))
    model = {"tap_powers": [4, 0.4], "doppler": 0.001, "noise_variance": 0.01}
    faded = pfeq.channels.fade(sent, **model)
    in_decibels = pfeq.channels.fade(sent, powers_db=[0, -10], power=4.4, doppler=0.001)
    assert np.allclose(faded.channel, in_decibels.taps, atol=1e-5)
    assert len(pfeq.equalize(faded.samples, **model).bits) == len(sent)

    fixed = pfeq.channels.fade(sent, channel=[1, 0.5j]).samples
    assert np.allclose(fixed, np.convolve(sent, [1, 0.5j])[: len(sent)], atol=1e-6)
    with pytest.raises(pfeq.InputError, match="leave channel out"):
        pfeq.channels.fade(sent, channel=[1], gains=[1])
    designs = pfeq.prefilter.design(channel=[0.5, 1]), pfeq.prefilter.design(taps=[0.5, 1])
    assert np.array_equal(designs[0].forward, designs[1].forward)

    estimate = pfeq.equalize(faded.samples, baud=100).estimate
    assert estimate.doppler == estimate.doppler_hz > 0


TOLD = {"channel": [1, 0.5], "noise_variance": 1}
NEEDS = dict.fromkeys(["viterbi", "bootstrap", "kalman-equalizer", "sis-dfe"], TOLD)
NEEDS |= {name: {"taps": 2, "noise_variance": 1} for name in ("sis", "delayed-sis")}
SUSPECTS = [-1, 0, 1e-40, 0.5, 3, 9, 33, 100, 1e29, [0, 0], [-1, 2], [1, np.inf], np.full(40, 0.1)]


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("method", pfeq.methods.builders())
def test_each_refusal_names_the_keyword_that_was_given(method):
    for name in inspect.signature(pfeq.methods.builders()[method]).parameters.keys() - {"link"}:
        for value in SUSPECTS:
            try:
                pfeq.Equalizer(method, **NEEDS.get(method, {}) | {name: value})
            except pfeq.InputError as error:
                assert re.search(rf"\b{name}\b", str(error)), (name, value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pfeq.Equalizer("psp-lms", modulation="qpsk", states=3), "one of 1, 2, 4, 8, 16"),
        (lambda: pfeq.ar_from_doppler(0.01, order=4), "order must be a whole number from 1 to 3"),
        (lambda: pfeq.survivor_equalizer().configure(max_taps=3), "cannot change max_taps"),
        (
            lambda: pfeq.frontend.receive(ONES, 64, 1, sps=64, filter="lowpass", passband=0.5),
            "passband must be at least 0.85",
        ),
    ],
)
def test_what_only_the_engine_limits_is_told_in_the_callers_words(call, message):
    with pytest.raises(pfeq.InputError, match=message):
        call()
