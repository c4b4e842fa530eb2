# SPDX-License-Identifier: GPL-3.0-or-later
"""The streaming object: pieces, seeds, delay, and what the outputs look like."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import pfeq
from hypothesis import given
from hypothesis import strategies as st
from support.links import PAPER_AR, ar_taps, send

FIELDS = ("symbols", "llr", "channel", "effective_size", "evidence")
MODEL = {"tap_powers": [0.5, 0.5], "ar": PAPER_AR, "noise_variance": 0.05}


def assert_identical(first, second):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), name)
    assert first.estimates == second.estimates


def paper_link(count, seed=1, modulation="dbpsk", sps=1):
    rng = np.random.default_rng(seed)
    return send(rng, np.repeat(ar_taps(rng, count, 2), sps, axis=1), 13, modulation, sps)


@st.composite
def streams(draw):
    """A link, and settings that reach every kind of engine."""
    settings = {
        "method": draw(st.sampled_from(["survivor", "mixture-kalman"])),
        "modulation": draw(st.sampled_from(pfeq.MODULATIONS)),
        "sps": draw(st.integers(1, 3)),
        "particles": draw(st.integers(1, 20)),
        "lag": draw(st.integers(0, 40)),
        "seed": draw(st.integers(0, 2**64 - 1)),
    }
    count = draw(st.sampled_from([2500, 1025, 256, 33, 1]))
    link = paper_link(count, draw(st.integers(0, 99)), settings["modulation"], settings["sps"])
    channel = {"channel": link.taps, "noise_variance": 0.05}
    level = {"taps": 2, "ar": PAPER_AR, "noise_variance": 0.05}
    settings |= draw(st.sampled_from([{}, MODEL, channel, level, {"taps": 2}]))
    frame = np.r_[np.full(97, np.nan), link.symbols[0]]
    settings |= draw(st.sampled_from([{}, {"training": link.symbols[:20]}, {"known": frame}]))
    for start in draw(st.lists(st.integers(0, count), max_size=2)):
        link.samples[start : start + 30] = draw(st.sampled_from([np.nan, np.inf, 0, 1e30]))
    return link, settings


@given(streams(), st.lists(st.floats(0, 1), max_size=12))
def test_the_output_does_not_depend_on_how_the_input_is_cut(stream, cuts):
    link, settings = stream
    whole, equalizer = pfeq.equalize(link.samples, **settings), pfeq.Equalizer(**settings)
    assert len(whole.llr) == len(link.bits)
    for name in FIELDS:
        assert np.isfinite(getattr(whole, name)).all()
        assert name == "llr" or len(getattr(whole, name)) == len(link.symbols)

    edges = sorted(int(cut * len(link.samples)) + extra for cut in cuts for extra in (0, 1))
    pieces, taken = [], 0
    for piece in np.split(link.samples, edges):
        pieces.append(equalizer.process(piece))
        taken += len(piece)
        waiting = taken // settings["sps"] - sum(len(each.symbols) for each in pieces)
        assert 0 <= waiting <= equalizer.max_delay
    assert_identical(pfeq.Result.join([*pieces, equalizer.finish()]), whole)
    assert_identical(pfeq.Result.join([equalizer.process(link.samples), equalizer.finish()]), whole)


@given(st.lists(st.integers(0, 2**64 - 1), min_size=2, max_size=2, unique=True))
def test_the_seed_decides_mixture_kalman_and_means_nothing_to_survivor(seeds):
    samples = paper_link(200).samples
    first, again, other = (
        pfeq.equalize(samples, method="mixture-kalman", seed=seed, **MODEL)
        for seed in (seeds[0], *seeds)
    )
    assert_identical(first, again)
    assert not np.array_equal(first.symbols, other.symbols)
    assert_identical(*(pfeq.equalize(samples, seed=seed, **MODEL) for seed in seeds))


@pytest.mark.parametrize("model", [MODEL, {}], ids=["given", "self-tuning"])
class TestWithAndWithoutAModel:
    def test_the_outputs_have_their_types_and_limits(self, model):
        ours = pfeq.equalize(paper_link(2000).samples.tolist(), **model)
        assert ours.symbols.dtype == ours.channel.dtype == np.complex64
        assert (ours.llr.dtype, ours.bits.dtype) == (np.float32, np.uint8)
        assert 20 < np.abs(ours.llr).max() <= 30
        assert np.abs(ours.symbols).max() < 1.001

    def test_leaving_out_the_diagnostics_changes_no_decision(self, model):
        samples = paper_link(3000).samples
        full, bare = (pfeq.equalize(samples, diagnostics=on, **model) for on in (True, False))
        np.testing.assert_array_equal(bare.llr, full.llr)
        assert bare.channel.size == bare.effective_size.size == bare.evidence.size == 0

    @pytest.mark.parametrize(("samples", "symbols"), [(0, 0), (1, 0), (2, 1), (7, 3)])
    def test_an_incomplete_last_symbol_is_dropped(self, model, samples, symbols):
        assert len(pfeq.equalize(np.ones(samples), sps=2, **model).symbols) == symbols

    def test_threads_share_nothing(self, model):
        samples = paper_link(5000).samples
        with ThreadPoolExecutor(3) as pool:
            results = list(pool.map(lambda _: pfeq.equalize(samples, **model), range(3)))
        for result in results:
            assert_identical(result, pfeq.equalize(samples, **model))

    def test_the_input_is_left_as_it_was(self, model):
        samples = paper_link(2000).samples
        samples[500] = np.inf
        before = samples.copy()
        pfeq.equalize(samples, **model)
        np.testing.assert_array_equal(samples, before)
