# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through the real gr-soapy and SoapySDR, with a driver that plays a file."""

import itertools
import time

import numpy as np
import pytest
from gnuradio.pfeq import InputError, recordings

SIGNAL = np.random.default_rng(0).normal(size=40000).astype("f4").view("c8")
TUNED = {"samp_rate": 2e5, "frequency": 435e6}


def test_it_is_set_up_and_read(radio):
    pieces = []
    with recordings.open_device(radio.playing(SIGNAL, "repeat=1"), **TUNED, gain=20) as opened:
        for samples in opened.chunks():
            pieces.append(samples)
            if sum(map(len, pieces)) >= len(SIGNAL):
                opened.stop()
    assert np.array_equal(np.concatenate(pieces)[: len(SIGNAL)], SIGNAL)
    expected = {"samp_rate": 2e5, "frequency": 435e6, "gain": 20, "automatic_gain": 0}
    assert {name: float(value) for name, value in radio.settings.items()} == expected


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"samp_rate": 1e8}, "Unsupported sample rate"),
        ({"antenna": "roof"}, "RX, HF"),
        ({"gain": 60}, "from 0 to 50"),
    ],
)
def test_a_setting_that_it_lacks_is_refused(radio, setting, cause):
    with pytest.raises(InputError, match=cause):
        recordings.open_device(radio.playing(SIGNAL), **TUNED | setting)


def test_a_missing_radio_is_named(radio):
    with pytest.raises(InputError, match="cannot open the radio 'replay'"):
        recordings.open_device("replay", **TUNED)


def test_samples_that_wait_too_long_are_dropped_with_a_warning(radio):
    device, said = radio.playing(SIGNAL, "speed=100,repeat=1"), []
    with recordings.open_device(device, samp_rate=1e3, frequency=1e8, warn=said.append) as opened:
        for _ in itertools.islice(opened.chunks(), 100):
            if said:
                break
            time.sleep(0.1)
    assert "being dropped" in said[0]


def test_an_odd_frequency_and_a_lost_radio_get_warnings(radio, monkeypatch):
    device, said = radio.playing(SIGNAL), []
    with recordings.open_device(device, samp_rate=2e5, frequency=435, warn=said.append) as opened:
        for _ in opened.chunks():
            monkeypatch.setattr(recordings._soapy, "_SILENCE_SECONDS", 0.2)
    assert "1 MHz to 2 GHz, not 435 Hz" in said[0]
    assert "has sent nothing" in said[1]
