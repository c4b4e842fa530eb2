# SPDX-License-Identifier: GPL-3.0-or-later
"""Each wrong argument gets a message that names it."""

import re

import numpy as np
import pytest
from gnuradio import digital, pfeq

MODEL = {"tap_powers": [0.5, 0.5], "ar": (0.99,), "noise_variance": 0.01}
KNOWN = {"channel": [1, 0.5], "noise_variance": 0.01}
SAMPLED = {"method": "mixture-kalman"}


def constellation(points, code=(), dimensions=1):
    made = digital.constellation_calcdist(
        list(points), list(code), 1, dimensions, digital.constellation.NO_NORMALIZATION
    )
    return {"modulation": made.base()}


REFUSALS = [
    ({"method": "survivers"}, "unknown method 'survivers'; did you mean 'survivor'?"),
    ({"partcles": 8}, "unknown parameter of survivor 'partcles'; did you mean 'particles'?"),
    ({"proposal": "prior"}, "unknown parameter of survivor 'proposal'"),
    ({"modulation": "dqspk"}, "unknown modulation 'dqspk'; did you mean 'dqpsk'?"),
    ({"modulation": 4}, "unknown modulation 4; choose from 16qam, 64qam, 8psk"),
    ({"modulation": "qpsk", "differential": True}, "contradicts 'qpsk'; ask for 'dqpsk'"),
    ({"differential": False}, "contradicts 'dbpsk'; ask for 'bpsk'"),
    (constellation([1, 1j, -1, -1j], dimensions=2), "must have a dimensionality of 1"),
    (constellation([1, 1j, -1, -1j], [0, 1, 1, 2]), "symbol map must name each of its points once"),
    (constellation(np.arange(512.0)), "constellation points must be from 2 to 256, not 512"),
    (constellation([1, 1, -1, 1j]), "constellation points must all differ"),
    (constellation([0, 0]), "constellation points must be finite and not all zero"),
    ({"sps": 0}, "sps must be a whole number from 1 to 16, not 0"),
    ({"sps": 2.5}, "sps must be a whole number from 1 to 16, not 2.5"),
    ({"baud": 0}, "baud must be above 0, not 0"),
    ({"baud": "9k6"}, "baud must be a finite number, not '9k6'"),
    ({"seed": -1}, "seed must be a whole number from 0 to"),
    ({"simd": "mmx"}, "unknown SIMD target 'mmx'"),
    ({"particles": 0}, "particles must be a whole number from 1 to 4096, not 0"),
    ({"particles": 4097}, "particles must be a whole number from 1 to 4096, not 4097"),
    ({"particles": True}, "particles must be a whole number from 1 to 4096, not True"),
    ({"lag": 257}, "lag must be a whole number from 0 to 256, not 257"),
    ({"merge_depth": -1}, "merge_depth must be a whole number from 0 to 256, not -1"),
    ({"taps": 33}, "taps must be a whole number from 1 to 32, not 33"),
    ({"taps": [1, 0.5]}, "taps must be a whole number from 1 to 32, not [1, 0.5]"),
    ({"max_taps": 0}, "max_taps must be a whole number from 1 to 32, not 0"),
    ({"taps": 3, "tap_powers": [1, 1]}, "taps is 3, but tap_powers has 2 entries"),
    ({"tap_powers": []}, "cannot be empty; leave them out to have them learned"),
    ({"ar": []}, "cannot be empty; leave them out to have them learned"),
    ({"tap_powers": [1, 1j]}, "each of tap_powers must be a finite number, not 1j"),
    ({"tap_powers": [1, -1]}, "tap_powers must be finite and not negative"),
    ({"tap_powers": [0, 0]}, "tap_powers must not all be zero"),
    (MODEL | {"tap_powers": [0, 0]}, "tap_powers must not all be zero"),
    (MODEL | {"tap_powers": [1] * 33}, "tap_powers must have 1 to 32 entries, not 33"),
    ({"noise_variance": 0}, "noise_variance must be above 0, not 0"),
    ({"noise_variance": np.nan}, "noise_variance must be a finite number, not nan"),
    ({"ar": (0.9,), "doppler": 0.01}, "give ar or doppler, not both"),
    ({"ar": (2, -1)}, "ar must describe stable fading"),
    (MODEL | {"ar": (1.01,)}, "use ar=(1,) for a static channel, or give doppler instead"),
    ({"ar": (0.1,) * 4}, "the number of ar coefficients must be from 1 to 3, not 4"),
    ({"ar_order": 4}, "ar_order must be a whole number from 1 to 3, not 4"),
    ({"doppler": 10}, "doppler must be from 0 to 0.2, not 10"),
    ({"doppler": -1, "baud": 1000}, "doppler must be from 0 to 200, not -1"),
    ({"likelihood_scale": 2}, "likelihood_scale must be from 0.001 to 1, not 2"),
    ({"heavy_tailed": True, "impulse_probability": 0.9}, "impulse_probability must be from 0 to"),
    ({"heavy_tailed": True, "impulse_db": 0}, "impulse_db must be from 4 to 80, not 0"),
    (KNOWN | {"heavy_tailed": True}, "heavy_tailed needs a channel that is tracked"),
    ({"channel": [1, 0.5]}, "a known channel needs its noise_variance too"),
    (KNOWN | {"channel": "flat"}, "channel must be an array of complex numbers"),
    (KNOWN | {"channel": [1, np.nan]}, "channel must be finite taps"),
    (KNOWN | {"channel": []}, "channel must be finite taps"),
    (KNOWN | {"channel": [1] * 33}, "channel must have from 1 to 32 taps, not 33"),
    (KNOWN | {"channel": np.ones((5, 2))}, "taps for 5 symbols, and the samples hold 10"),
    ({"training": "abc"}, "training must be an array of complex numbers"),
    ({"known": [[1, -1]]}, "known must have one dimension, not the shape (1, 2)"),
    (SAMPLED | {"proposal": "best"}, "unknown proposal 'best'; choose from optimal, prior"),
    (SAMPLED | {"resampling": "stratifed"}, "did you mean 'stratified'?"),
    (SAMPLED | {"resample_threshold": 50}, "resample_threshold must be from 0 to 1, not 50"),
    ({"samples": ["a"]}, "samples must be an array of complex numbers"),
    ({"samples": 1}, "samples must have one dimension, or two for (time, receivers)"),
]


@pytest.mark.parametrize(("settings", "message"), REFUSALS, ids=[each[1] for each in REFUSALS])
def test_equalize_refuses(settings, message):
    with pytest.raises(pfeq.InputError, match=re.escape(message)):
        pfeq.equalize(**{"samples": np.ones(10)} | settings)


@pytest.mark.parametrize(
    ("bits", "settings", "message"),
    [
        ([0, 2], {}, "bits must be zeros and ones, 1 for each symbol"),
        ([0, 1, 1], {"modulation": "qpsk"}, "bits must be zeros and ones, 2 for each symbol"),
        ([1, 1], constellation([1, 1j, -1]), "must count to less than its 3 points"),
    ],
)
def test_modulate_refuses(bits, settings, message):
    with pytest.raises(pfeq.InputError, match=message):
        pfeq.modulate(bits, **settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.3,), "doppler must be from 0 to 0.2"),
        ((0.01, 4), "order must be a whole number from 1 to 3, not 4"),
    ],
)
def test_ar_from_doppler_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        pfeq.ar_from_doppler(*arguments)


def test_a_stream_goes_on_after_a_piece_is_refused():
    samples = pfeq.modulate(np.arange(200) % 3 == 0)
    equalizer = pfeq.Equalizer(**MODEL)
    first = equalizer.process(samples[:100])
    with pytest.raises(pfeq.InputError, match=re.escape("must have the shape (time,), not (4, 2)")):
        equalizer.process(np.ones((4, 2)))
    joined = pfeq.Result.join([first, equalizer.process(samples[100:]), equalizer.finish()])
    np.testing.assert_array_equal(joined.llr, pfeq.equalize(samples, **MODEL).llr)
