# SPDX-License-Identifier: GPL-3.0-or-later
"""Both searches against exhaustive enumeration.

Given the symbols, the samples are jointly Gaussian. So the reference needs no Kalman filter: it
solves one linear system for each sequence.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio import pfeq
from scipy.signal import lfilter
from scipy.special import expit, log_softmax, logsumexp, softmax
from support.links import gaussian

RESAMPLERS = ("systematic", "multinomial", "stratified", "residual")
NOISE = 0.3


class Case(NamedTuple):
    modulation: str
    count: int
    tap_powers: tuple
    ar: tuple
    sps: int = 1
    shared_taps: bool = False
    pilots: tuple = (0,)


CASES = {
    "bpsk, static": Case("bpsk", 9, (0.6, 0.4), (1,)),
    "dbpsk, order 2": Case("dbpsk", 9, (0.5, 0.3, 0.2), (1.8, -0.85)),
    "qpsk, order 1": Case("qpsk", 5, (0.7, 0.3), (0.95,)),
    "dqpsk, order 3": Case("dqpsk", 5, (0.4, 0.6), (2.4, -1.94, 0.53)),
    "8psk, pilots": Case("8psk", 6, (0.8, 0.2), (0.98,), pilots=(0, 1, 4)),
    "taps for each sample": Case("dbpsk", 8, (0.5, 0.5), (1.8, -0.85), sps=2),
    "shared taps": Case("dbpsk", 8, (0.5, 0.5), (0.9,), sps=2, shared_taps=True),
}


def tap_correlation(case):
    """Of one tap of unit power, between any two samples."""
    time = np.arange(case.count * case.sps)
    if case.shared_taps:
        (pole,) = case.ar
        return pole ** (np.abs(time[:, None] - time) / case.sps)
    response = lfilter([1], np.r_[1, -np.array(case.ar)], np.r_[1, np.zeros(2000)])
    by_lag = np.array([response[: len(response) - lag] @ response[lag:] for lag in time])
    by_lag = np.ones(len(time)) if case.ar == (1,) else by_lag / by_lag[0]
    symbol, phase = np.divmod(time, case.sps)
    return by_lag[np.abs(symbol[:, None] - symbol)] * (phase[:, None] == phase)


class Enumeration:
    def __init__(self, case, seed, prior=None):
        rng = np.random.default_rng(seed)
        width, taps = (
            pfeq.modulation.alphabet(case.modulation).bits_per_symbol,
            len(case.tap_powers),
        )
        words = list(itertools.product([0, 1], repeat=width))
        choices = [
            [words[rng.integers(len(words))]] if k in case.pilots else words
            for k in range(case.count)
        ]
        bits = np.array(list(itertools.product(*choices))).reshape(-1, case.count * width)
        symbols = np.array([pfeq.modulate(row, case.modulation) for row in bits])
        padded = np.pad(symbols, ((0, 0), (taps - 1, 0)))
        regressors = np.lib.stride_tricks.sliding_window_view(padded, taps, axis=1)[..., ::-1]
        regressors = np.repeat(regressors, case.sps, axis=1).astype(complex)
        correlation, size = tap_correlation(case), case.count * case.sps
        products = np.einsum("sni,i,smi->snm", regressors, case.tap_powers, regressors.conj())
        # The echoes of symbols from before the stream count as noise.
        unheard = np.repeat([sum(case.tap_powers[k + 1 :]) for k in range(case.count)], case.sps)
        covariances = products * correlation + np.diag(NOISE + unheard)

        truth = rng.integers(len(bits))
        self.samples = np.linalg.cholesky(covariances[truth]) @ gaussian(rng, size)
        solved = np.linalg.solve(covariances, self.samples[None, :, None])[..., 0]
        logs = -(solved @ self.samples.conj()).real - np.linalg.slogdet(np.pi * covariances)[1]
        chances = log_softmax(np.zeros(len(bits)) if prior is None else bits @ prior)
        posterior, self.evidence = softmax(logs + chances), logsumexp(logs + chances)
        self.symbols, self.ones = posterior @ symbols, posterior @ bits
        last = correlation[-case.sps :]
        means = np.einsum("i,pm,smi,sm->sip", case.tap_powers, last, regressors.conj(), solved)
        self.last_channel = posterior @ means.reshape(len(bits), -1)
        self.effective_size = 1 / np.sum(posterior**2)

        known = np.full(case.count, np.nan, complex)
        known[list(case.pilots)] = symbols[truth, list(case.pilots)]
        self.settings = {
            name: getattr(case, name)
            for name in ("modulation", "tap_powers", "ar", "sps", "shared_taps")
        } | {"training": known, "noise_variance": NOISE}

    def equalize(self, **settings):
        return pfeq.equalize(self.samples, **self.settings, **settings)


@pytest.mark.parametrize("simd", pfeq.simd_targets())
@pytest.mark.parametrize("name", CASES)
def test_survivor_with_a_particle_for_each_sequence_is_exact(name, simd):
    exact = Enumeration(CASES[name], seed=1)
    ours = exact.equalize(particles=512, merge_depth=0, simd=simd)
    assert exact.effective_size > 1.2, "a certain posterior would test little"
    np.testing.assert_allclose(expit(ours.llr), exact.ones, atol=2e-3)
    np.testing.assert_allclose(ours.symbols, exact.symbols, atol=2e-3)
    assert ours.evidence.sum() == pytest.approx(exact.evidence, abs=5e-3)
    assert ours.effective_size[-1] == pytest.approx(exact.effective_size, rel=5e-3)
    if not CASES[name].shared_taps:
        np.testing.assert_allclose(ours.channel[-1], exact.last_channel, atol=2e-3)


@pytest.mark.parametrize("method", ["survivor", "mixture-kalman"])
@pytest.mark.parametrize(
    "case",
    [CASES["dbpsk, order 2"], CASES["qpsk, order 1"], Case("bpsk", 8, (0.6, 0.4), (1,), pilots=())],
)
def test_with_a_prior(case, method):
    width = pfeq.modulation.alphabet(case.modulation).bits_per_symbol
    prior = np.random.default_rng(5).normal(0, 1.5, case.count * width)
    exact = Enumeration(case, seed=1, prior=prior)
    ours = exact.equalize(method=method, prior=prior, particles=4096)
    np.testing.assert_allclose(
        expit(ours.llr), exact.ones, atol=2e-3 if method == "survivor" else 0.05
    )


def test_survivor_with_few_particles_is_not():
    exact = Enumeration(CASES["dbpsk, order 2"], seed=1)
    ours = exact.equalize(particles=2, merge_depth=0)
    assert np.abs(expit(ours.llr) - exact.ones).max() > 0.05


@pytest.mark.parametrize("resampling", RESAMPLERS)
@pytest.mark.parametrize(
    ("proposal", "resample_first"), [("optimal", True), ("optimal", False), ("prior", False)]
)
@pytest.mark.parametrize("name", ["dbpsk, order 2", "qpsk, order 1", "shared taps"])
def test_mixture_kalman_tends_to_the_posterior(name, proposal, resample_first, resampling):
    exact = Enumeration(CASES[name], seed=2)
    search = {"proposal": proposal, "resample_first": resample_first, "resampling": resampling}
    runs = [
        exact.equalize(
            method="mixture-kalman", particles=4096, resample_threshold=1, seed=seed, **search
        )
        for seed in range(4)
    ]
    np.testing.assert_allclose(np.mean([expit(r.llr) for r in runs], axis=0), exact.ones, atol=0.05)
    assert np.mean([r.evidence.sum() for r in runs]) == pytest.approx(exact.evidence, abs=0.1)


@pytest.mark.parametrize("resampling", RESAMPLERS)
def test_resampling_leaves_the_evidence_unbiased_even_with_five_particles(resampling):
    exact = Enumeration(Case("dbpsk", 7, (0.5, 0.5), (0.9,)), seed=3)
    search = {"method": "mixture-kalman", "particles": 5, "resample_threshold": 1}
    logs = [
        exact.equalize(**search, resampling=resampling, seed=seed).evidence.sum()
        for seed in range(200)
    ]
    ratios = np.exp(np.array(logs) - exact.evidence)
    standard_error = ratios.std() / np.sqrt(len(ratios))
    assert 0 < standard_error < 0.1
    assert abs(ratios.mean() - 1) < 4 * standard_error
