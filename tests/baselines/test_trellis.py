# SPDX-License-Identifier: GPL-3.0-or-later
"""The trellis searches against gr-trellis, enumeration and a plain reference."""

import itertools

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, pfeq, trellis
from hypothesis import given
from hypothesis import strategies as st
from support.links import ar_taps, gaussian, send

TARGETS = pfeq.simd_targets()


def static_link(seed, count, taps, snr_db, modulation, sps=1):
    rng = np.random.default_rng(seed)
    channel = gaussian(rng, taps * sps)
    channel *= np.sqrt(sps) / np.linalg.norm(channel)
    return channel, send(rng, np.tile(channel, (count, 1)), snr_db, modulation, sps)


def indices(symbols, modulation):
    return pfeq.modulation.point_indices("symbols", symbols, modulation)


@pytest.mark.parametrize("simd", TARGETS)
@pytest.mark.parametrize(("modulation", "taps"), [("bpsk", 5), ("qpsk", 3), ("8psk", 3)])
def test_viterbi_decides_as_gr_trellis_does(modulation, taps, simd):
    channel, link = static_link(1, 3000, taps, 4, modulation)
    points = pfeq.modulation.alphabet(modulation).points
    outputs = [np.dot(channel, sent) for sent in itertools.product(points, repeat=taps)]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    peer = trellis.viterbi_combined_cb(
        trellis.fsm(len(points), taps), 3000, -1, -1, 1, outputs, digital.TRELLIS_EUCLIDEAN
    )
    graph.connect(blocks.vector_source_c(link.samples), peer, sink)
    graph.run()

    ours = pfeq.equalize(
        link.samples, method="viterbi", modulation=modulation, channel=channel, lag=200, simd=simd
    )
    assert link.error_rate(ours) > 0.005
    # gr-trellis has no state for the silence before the first symbol.
    assert np.array_equal(indices(ours.symbols, modulation)[50:], sink.data()[50:])


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 2), st.sampled_from(TARGETS))
def test_viterbi_finds_the_most_likely_sequence_on_a_changing_channel(seed, taps, sps, simd):
    rng = np.random.default_rng(seed)
    link = send(rng, gaussian(rng, 8, taps * sps), 0, "bpsk", sps)
    sequences = np.array(list(itertools.product([-1, 1], repeat=8)))
    padded = np.pad(sequences, ((0, 0), (taps - 1, 0)))
    regressors = np.lib.stride_tricks.sliding_window_view(padded, taps, axis=1)[..., ::-1]
    clean = np.einsum("kip,nki->nkp", link.taps.reshape(8, taps, sps), regressors)
    best = np.argmin(np.linalg.norm(clean.reshape(256, -1) - link.samples, axis=1))
    ours = pfeq.equalize(
        link.samples, method="viterbi", modulation="bpsk", sps=sps, channel=link.taps, simd=simd
    )
    assert np.allclose(ours.symbols, sequences[best], atol=1e-5)


def per_survivor_reference(link, points, taps, sps, step, state_of, first_taps):
    """Keeps the best path for each state_of(path), with LMS after every sample."""
    survivors = [(0.0, [], first_taps)]
    for k, samples in enumerate(link.samples.reshape(-1, sps)):
        best = {}
        for (cost, path, estimate), point in itertools.product(survivors, points):
            if k < 5 and abs(point - link.symbols[k]) > 0.1:
                continue
            path = [point, *path]
            x = np.array([*path, *[0] * taps][:taps])
            for sample in samples:
                error = sample - estimate @ x
                cost, estimate = cost + abs(error) ** 2, estimate + step * error * x.conj()
            if cost < best.get(state_of(path), (np.inf,))[0]:
                best[state_of(path)] = (cost, path, estimate)
        survivors = list(best.values())
    return min(survivors, key=lambda survivor: survivor[0])[1][::-1]


@pytest.mark.parametrize("simd", TARGETS)
@pytest.mark.parametrize(
    ("method", "modulation", "sps"),
    [("psp-lms", "bpsk", 1), ("psp-lms", "qpsk", 1), ("pbp-lms", "bpsk", 2)],
)
def test_lms_in_each_survivor_matches_the_reference(method, modulation, sps, simd):
    rng = np.random.default_rng(2)
    link = send(rng, np.repeat(ar_taps(rng, 150, 3), sps, axis=1), 12, modulation, sps)
    points = pfeq.modulation.alphabet(modulation).points
    expected = per_survivor_reference(
        link, points, 3, sps, 0.2, lambda path: tuple(path[:2]), np.zeros(3)
    )
    settings = {"modulation": modulation, "sps": sps, "training": link.symbols[:5], "simd": simd}
    ours = pfeq.equalize(link.samples, method=method, taps=3, step=0.2, lag=200, **settings)
    assert np.allclose(ours.symbols, expected, atol=1e-5)


@pytest.mark.parametrize("simd", TARGETS)
@pytest.mark.parametrize("subsets", [(), (2,), (4,), (8, 2)])
def test_reduced_states_partition_8psk(subsets, simd):
    channel, link = static_link(3, 80, 4, 9, "8psk")

    def state_of(path):
        octants = (int(np.angle(point) // (np.pi / 4)) for point in path)
        return tuple(octant % count for octant, count in zip(octants, subsets, strict=False))

    points = pfeq.modulation.alphabet("8psk").points
    expected = per_survivor_reference(link, points, 4, 1, 0, state_of, channel)
    settings = {"modulation": "8psk", "training": link.symbols[:5], "lag": 100, "simd": simd}
    states = int(np.prod(subsets))
    ours = pfeq.equalize(link.samples, method="viterbi", channel=channel, states=states, **settings)
    assert np.allclose(ours.symbols, expected, atol=1e-5)


def test_psp_lms_learns_taps_for_each_sample_of_a_symbol():
    channel, link = static_link(4, 500, 2, 30, "qpsk", sps=2)
    settings = {"modulation": "qpsk", "sps": 2, "training": link.symbols[:20]}
    ours = pfeq.equalize(link.samples, method="psp-lms", step=0.1, **settings)
    assert np.allclose(ours.channel[-1], channel, atol=0.03)


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e30])
def test_psp_lms_survives_bad_samples_however_the_stream_is_cut(fault):
    _, link = static_link(5, 600, 2, 25, "dbpsk")
    link.samples[200:203] = fault
    equalizer = pfeq.Equalizer("psp-lms", training=link.symbols[:8])
    whole = pfeq.Result.join([equalizer.process(link.samples), equalizer.finish()])
    pieces = [equalizer.process(piece) for piece in np.array_split(link.samples, 37)]
    assert np.array_equal(pfeq.Result.join([*pieces, equalizer.finish()]).llr, whole.llr)
    assert link.error_rate(whole, skip=220) == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "viterbi"}, "must be told the channel"),
        ({"method": "viterbi", "channel": np.ones(14)}, "limit is 4096"),
        ({"method": "viterbi", "channel": [1, 1], "states": 3}, "states must be one of 1, 2, 4"),
        ({"method": "psp-lms", "taps": 8}, "below 2 / taps"),
    ],
)
def test_bad_parameters_are_named(settings, message):
    with pytest.raises(pfeq.InputError, match=message):
        pfeq.equalize(np.ones(10), **settings)
