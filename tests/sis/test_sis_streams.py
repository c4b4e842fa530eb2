# SPDX-License-Identifier: GPL-3.0-or-later
"""The SIS methods as streams and blocks, and under bad input."""

import numpy as np
import pmt
import pytest
from gnuradio import pfeq
from hypothesis import given
from hypothesis import strategies as st
from support.flowgraphs import assert_same, run_block
from support.links import fixed_link

TAPS = np.array([0.8, 0.4j, -0.3, 0.2])
KNOWN = {"channel": TAPS, "noise_variance": 0.02}
LEARNED = {"taps": 4, "noise_variance": 0.02}
FORMS = [
    ("sis", KNOWN),
    ("sis", LEARNED | {"form": "max-log"}),
    ("delayed-sis", KNOWN),
    ("delayed-sis", LEARNED),
    ("sis-dfe", KNOWN),
    ("blind-sis-dfe", {}),
    ("max-weight-dfe", {"update_period": 3}),
]
each_form = pytest.mark.parametrize(("method", "settings"), FORMS)
each_known = pytest.mark.parametrize("method", ["sis", "delayed-sis", "sis-dfe"])


def block_for(method, **settings):
    return getattr(pfeq, f"{method.replace('-', '_')}_equalizer")(**settings)


@given(
    form=st.sampled_from(FORMS),
    modulation=st.sampled_from(["bpsk", "dqpsk", "8psk"]),
    sps=st.integers(1, 3),
    particles=st.integers(1, 40),
    lag=st.integers(0, 40),
    count=st.integers(0, 150),
    cuts=st.lists(st.integers(0, 300), max_size=6),
    simd=st.sampled_from(pfeq.simd_targets()),
)
def test_pieces_and_reuse_change_nothing(form, modulation, sps, particles, lag, count, cuts, simd):
    samples = fixed_link(TAPS, 500, 15, modulation).samples[: count * sps]
    settings = form[1] | {"modulation": modulation, "sps": sps, "particles": particles}
    settings |= {"lag": lag, "simd": simd}
    whole = pfeq.equalize(samples, method=form[0], **settings)
    assert len(whole.symbols) == len(whole.channel) == count
    stream = pfeq.Equalizer(form[0], **settings)
    for _ in range(2):
        parts = [stream.process(piece) for piece in np.split(samples, sorted(cuts))]
        assert count - sum(len(part.symbols) for part in parts) <= stream.max_delay
        joined = pfeq.Result.join([*parts, stream.finish()])
        np.testing.assert_array_equal(joined.llr, whole.llr)
        np.testing.assert_array_equal(joined.channel, whole.channel)


@each_form
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 1e3, 0])
def test_it_recovers_from_bad_samples(method, settings, bad):
    link = fixed_link(TAPS, 5000, 17, "dbpsk")
    link.samples[1000:1020] = bad
    result = pfeq.equalize(
        link.samples, method=method, training=link.symbols[:100], particles=32, **settings
    )
    assert all(np.isfinite(each).all() for each in (result.symbols, result.llr, result.channel))
    assert link.error_rate(result, skip=4000) < 0.01


@pytest.mark.parametrize("method", ["blind-sis-dfe", "max-weight-dfe"])
@pytest.mark.parametrize("level", [1e-6, 1e6])
def test_the_adaptive_dfes_take_any_level(method, level):
    link = fixed_link(TAPS, 1500, 17, "dbpsk")
    assert link.error_rate(pfeq.equalize(link.samples * level, method=method), skip=700) < 0.01


@each_form
def test_the_block_gives_what_the_array_function_gives(method, settings):
    samples = fixed_link(TAPS, 600, 10, "dbpsk").samples
    sinks = run_block(block_for(method, **settings), samples, piece=97)
    assert_same(sinks, pfeq.equalize(samples, method=method, **settings))


@each_known
def test_a_message_replaces_the_taps(method):
    link = fixed_link(TAPS, 20_000, 17)
    block = block_for(method, modulation="bpsk", channel=-TAPS, noise_variance=0.02)
    for taps in (TAPS, TAPS[:2], TAPS * np.nan):  # The last two are ignored.
        message = pmt.init_c32vector(len(taps), taps.tolist())
        block._block.to_basic_block()._post(pmt.intern("set_taps"), message)
    bits = np.array(run_block(block, link.samples, ["bits"])["bits"].data())
    assert np.mean(bits[10_000:] != link.bits[10_000:]) < 1e-3


@each_known
def test_taps_for_each_symbol_stay_with_their_samples(method):
    before, after = fixed_link(TAPS, 600, 20), fixed_link(-1j * TAPS, 600, 20)
    result = pfeq.equalize(
        np.r_[before.samples[:300], after.samples[300:]],
        method=method,
        modulation="bpsk",
        channel=np.r_[before.taps[:300], after.taps[300:]],
        noise_variance=0.01,
    )
    assert np.sum(result.bits != before.bits) <= 3
    np.testing.assert_allclose(result.channel[[299, 300]], [TAPS, -1j * TAPS], atol=1e-6)


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("sis", {}, "noise_variance"),
        ("sis", KNOWN | {"form": "maxlog"}, "did you mean 'max-log'"),
        ("sis", KNOWN | {"gamma": 0}, "gamma"),
        ("sis", LEARNED | {"forgetting": 0.5}, "forgetting must be from 0.9 to 1"),
        ("delayed-sis", KNOWN | {"delay": 12}, "from 0 to 11.*limit is 4096"),
        ("delayed-sis", KNOWN | {"delay": 6, "modulation": "qpsk"}, "from 0 to 5"),
        ("sis-dfe", {"noise_variance": 0.1}, "needs the taps"),
        ("sis-dfe", KNOWN | {"prefilter": "zf"}, "zero-forcing"),
        ("sis-dfe", KNOWN | {"prefilter_length": 2}, "prefilter_length"),
        ("blind-sis-dfe", {"forward_taps": 62}, "from 1 to 61"),
        ("blind-sis-dfe", {"delay": 12}, "from 0 to 11"),
        ("max-weight-dfe", {"update_period": 0}, "from 1 to 64"),
    ],
)
def test_mistakes_are_named(method, settings, message):
    with pytest.raises(pfeq.InputError, match=message):
        pfeq.Equalizer(method, **settings)
