# SPDX-License-Identifier: GPL-3.0-or-later
import threading

import numpy as np
import pytest
from gnuradio import pfeq
from hypothesis import given, settings
from hypothesis import strategies as st
from support.links import PAPER_AR, ar_taps, send

MODEL = {"tap_powers": [0.5, 0.5], "noise_variance": 0.01, "ar": PAPER_AR}
RNG = np.random.default_rng(1)
LINK = send(RNG, ar_taps(RNG, 3000, 2), 20)


def assert_alike(found, expected):
    for one, other in zip(found, expected, strict=True):
        for name in "symbols", "llr", "channel", "effective_size", "evidence", "estimates":
            np.testing.assert_equal(getattr(one, name), getattr(other, name), name)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        MODEL | {"training": LINK.symbols[:5]},
        MODEL | {"method": "mixture-kalman", "seed": 4},
        {"method": "psp-lms", "sps": 2},
    ],
)
@settings(max_examples=8)
@given(lengths=st.lists(st.integers(0, 1500), max_size=5), workers=st.sampled_from([None, 1, 3]))
def test_it_equals_one_call_for_each_stream(parameters, lengths, workers):
    streams = [LINK.samples[length : 2 * length] for length in lengths]
    found = pfeq.equalize_many(iter(streams), workers=workers, **parameters)
    assert_alike(found, [pfeq.equalize(samples, **parameters) for samples in streams])


def test_each_burst_may_have_keywords_of_its_own():
    bursts, each = LINK.samples.reshape(10, -1), [{"particles": 1 + k} for k in range(9)] + [{}]
    found = pfeq.equalize_many(bursts, each=each, particles=20, **MODEL)
    keywords = [MODEL | {"particles": 20} | own for own in each]
    assert_alike(found, [pfeq.equalize(x, **k) for x, k in zip(bursts, keywords, strict=True)])


def test_streams_may_have_any_number_of_antennas():
    streams = [LINK.samples.reshape(-1, count) for count in (2, 3, 2)] + [LINK.samples]
    found = pfeq.equalize_many(streams, workers=1, **MODEL)
    assert_alike(found, [pfeq.equalize(samples, **MODEL) for samples in streams])


def test_the_streams_are_in_hand_at_once():
    together = threading.Barrier(3, timeout=60)

    class Stream:
        def __array__(self, *_, **__):
            together.wait()
            return LINK.samples

    assert len(pfeq.equalize_many([Stream()] * 3, workers=3, **MODEL)) == 3


@pytest.mark.parametrize(
    ("streams", "keywords", "message"),
    [
        (5, {}, "streams must be a list"),
        ([[1], "text", [1]], {}, "stream 1: samples must be"),
        ([[1]], {"workers": 0}, "workers must be"),
        ([[1]], {"particels": 8}, "did you mean 'particles'"),
        ([[1], [1]], {"each": [{}]}, "one dict of keywords for each of 2"),
        ([[1]], {"each": {"seed": 1}}, "one dict of keywords"),
    ],
)
def test_bad_input_is_named(streams, keywords, message):
    with pytest.raises(pfeq.InputError, match=message):
        pfeq.equalize_many(streams, **keywords)
