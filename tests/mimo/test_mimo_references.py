# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO methods against enumeration, and against plain mathematics in double precision."""

import itertools

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq.modulation import alphabet
from scipy.special import logsumexp, softmax
from support.mimo import burst

each_target = pytest.mark.parametrize("simd", pfeq.simd_targets())


def regressors(sent):
    """(..., time, transmitters, 2 taps)."""
    before = np.concatenate([np.zeros_like(sent[..., :1, :]), sent[..., :-1, :]], axis=-2)
    return np.stack([sent, before], axis=-1).astype(complex)


def every_sequence(link, known=0):
    points = alphabet(link.keywords["modulation"]).points
    free = link.sent[known:]
    ends = np.reshape([*itertools.product(points, repeat=free.size)], (-1, *free.shape))
    starts = np.broadcast_to(link.sent[:known], (len(ends), *link.sent[:known].shape))
    return np.concatenate([starts, ends], axis=1)


def known_channel_metrics(link, sequences):
    clean = np.einsum("krti,nkti->nkr", link.taps, regressors(sequences))
    return -np.sum(np.abs(link.samples - clean) ** 2, axis=(1, 2)) / link.noise_variance


def log_marginal(link, sent, pole):
    """log p(samples | sent), with the first-order fading of power 1 integrated out."""
    x = regressors(sent).reshape(len(sent), -1)
    lags = np.abs(np.subtract.outer(*[np.arange(len(x))] * 2))
    covariance = x @ x.conj().T * pole**lags + link.noise_variance * np.eye(len(x))
    covariance[0, 0] += sent.shape[1]  # The echoes of the unknown symbols before the first.
    samples = link.samples.astype(complex)
    squares = np.sum(samples.conj() * np.linalg.solve(covariance, samples)).real
    return -squares - samples.shape[1] * np.linalg.slogdet(np.pi * covariance)[1]


def statistics(link, pole):
    return {"tap_powers": [1, 1], "ar": [pole], "noise_variance": link.noise_variance}


@each_target
@pytest.mark.parametrize(
    ("transmitters", "modulation", "rows"), [(2, "bpsk", 5), (4, "bpsk", 3), (2, "qpsk", 3)]
)
def test_viterbi_finds_the_most_likely_sequence(transmitters, modulation, rows, simd):
    wrong = 0
    for seed in range(6):
        link = burst(rows, transmitters, 2, modulation, snr_db=0, seed=seed, doppler=0.05)
        sequences = every_sequence(link)
        best = sequences[np.argmax(known_channel_metrics(link, sequences))]
        result = pfeq.equalize(
            link.samples, method="viterbi", channel=link.taps, simd=simd, **link.keywords
        )
        np.testing.assert_allclose(result.symbols, best, atol=1e-6)
        wrong += np.any(best != link.sent)
    assert wrong, "the noise must be strong enough to tell the likeliest from the true"


@each_target
@pytest.mark.parametrize(("transmitters", "modulation", "rows"), [(3, "bpsk", 3), (2, "qpsk", 2)])
def test_survivors_that_keep_everything_give_the_posterior(transmitters, modulation, rows, simd):
    link = burst(rows, transmitters, 2, modulation, snr_db=0, doppler=0.05)
    sequences = every_sequence(link)
    means = np.tensordot(softmax(known_channel_metrics(link, sequences)), sequences, 1)
    told = {"channel": link.taps, "noise_variance": link.noise_variance}
    result = pfeq.equalize(link.samples, particles=512, simd=simd, **told, **link.keywords)
    np.testing.assert_allclose(result.symbols, means, atol=2e-3)


@each_target
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("method", ["survivor", "mimo-optimal"])
def test_the_evidence_of_known_symbols_is_the_gaussian_density(method, modulation, simd):
    link = burst(40, 3, 2, modulation, snr_db=15, ar=[0.98])
    told = statistics(link, 0.98) | link.keywords
    result = pfeq.equalize(link.samples, method=method, training=link.sent, simd=simd, **told)
    assert result.evidence.sum() == pytest.approx(log_marginal(link, link.sent, 0.98), abs=0.02)


@pytest.mark.parametrize(
    ("method", "own", "tolerance"),
    [
        ("survivor", {"particles": 64}, 2e-3),
        ("mimo-optimal", {"particles": 4096, "lag": 2}, 0.05),
    ],
)
def test_an_unknown_channel_is_integrated_out(method, own, tolerance):
    link = burst(9, snr_db=2, seed=1, ar=[0.98])
    sequences = every_sequence(link, known=6)
    densities = np.array([log_marginal(link, each, 0.98) for each in sequences])
    means = np.tensordot(softmax(densities), sequences, 1)
    assert np.abs(means).min() < 0.8
    told = statistics(link, 0.98) | link.keywords
    result = pfeq.equalize(link.samples, method=method, training=link.sent[:6], **told, **own)
    np.testing.assert_allclose(result.symbols, means, atol=tolerance)
    evidence = logsumexp(densities) - np.log(len(sequences))
    assert result.evidence.sum() == pytest.approx(evidence, abs=0.05)


@each_target
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_rls_and_lms_give_their_textbook_estimates(modulation, simd):
    link = burst(80, modulation=modulation, snr_db=10)
    x = regressors(link.sent).reshape(80, 4)
    known = {"training": link.sent, "simd": simd, **link.keywords}

    roots = np.sqrt(0.95 ** np.arange(80)[::-1, None])
    least_squares = np.linalg.lstsq(x * roots, link.samples * roots, rcond=None)[0]
    result = pfeq.equalize(link.samples, method="mimo-rls", forgetting=0.95, **known)
    np.testing.assert_allclose(result.channel[-1].reshape(3, 4), least_squares.T, atol=2e-3)

    taps = np.zeros((3, 4), complex)
    for row, samples in zip(x, link.samples, strict=True):
        taps += 0.05 * np.outer(samples - taps @ row, row.conj())
    result = pfeq.equalize(link.samples, method="mimo-lms", step=0.05, **known)
    np.testing.assert_allclose(result.channel[-1].reshape(3, 4), taps, atol=1e-4)
