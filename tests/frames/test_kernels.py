# SPDX-License-Identifier: GPL-3.0-or-later
"""The banded solvers, against dense matrices in double precision."""

import numpy as np
import pytest
from gnuradio.pfeq import _native
from scipy.linalg import toeplitz
from support.links import gaussian

COUNT, TAPS, SPACING = 41, 5, 8
ROWS = COUNT + TAPS - 1
KNOTS = (ROWS - 1) // SPACING + 2
# How much each knot has to say in each sample.
HATS = np.maximum(1 - np.abs(np.arange(2 * ROWS)[:, None] // 2 / SPACING - np.arange(KNOTS)), 0)


def problem(rank):
    random = np.random.default_rng(rank)
    modes = gaussian(random, rank, 2 * TAPS)
    pulses = np.zeros((2 * ROWS, COUNT, rank), complex)
    for k in range(COUNT):
        pulses[2 * k : 2 * (k + TAPS), k] = modes.T
    return random, gaussian(random, 2 * ROWS), random.uniform(0.5, 2, ROWS), modes, pulses


@pytest.mark.parametrize("rank", [1, 3, 10])
def test_the_smoother_gives_the_gaussian_posterior(rank):
    random, samples, weights, modes, pulses = problem(rank)
    symbols, powers, (a1, a2) = gaussian(random, COUNT), random.uniform(0.1, 1, rank), (1.5, -0.7)
    design = np.einsum("nk,nsj,s->nkj", HATS, pulses, symbols).reshape(2 * ROWS, -1)
    correlation = [1, a1 / (1 - a2)]
    while len(correlation) < KNOTS:
        correlation.append(a1 * correlation[-1] + a2 * correlation[-2])
    prior, noise = np.kron(toeplitz(correlation), np.diag(powers)), np.repeat(1 / weights, 2)
    covariance = design @ prior @ design.conj().T + np.diag(noise)
    gain = prior @ design.conj().T @ np.linalg.inv(covariance)
    surprise = np.vdot(samples, np.linalg.solve(covariance, samples) - samples / noise).real

    smoother = _native.GainSmoother(samples, weights, symbols, modes, SPACING, np.zeros(ROWS))
    evidence = smoother.solve(powers, a1, a2)
    means, variances, residual = smoother.posterior()
    expected = np.log(noise).sum() - np.linalg.slogdet(covariance)[1] - surprise
    assert evidence == pytest.approx(expected, abs=0.01)
    np.testing.assert_allclose(means, gain @ samples, atol=1e-3)
    np.testing.assert_allclose(residual, samples - design @ gain @ samples, atol=2e-3)
    left = np.diag(prior - gain @ design @ prior).real.reshape(KNOTS, rank).sum(axis=1)
    np.testing.assert_allclose(variances, left, rtol=1e-3)


@pytest.mark.parametrize("real", [False, True])
def test_the_causal_channel_ranks_sequences_as_the_samples_do(real):
    random, samples, weights, modes, pulses = problem(3)
    gains, places = gaussian(random, KNOTS, 3), np.flatnonzero(np.arange(COUNT) % 7 > 1)
    fixed, factors = gaussian(random, COUNT), np.exp(2j * random.random(len(places)))
    fixed[places] = 0
    causal, taps = _native.make_causal(
        samples, weights, fixed, modes, SPACING, gains, places, factors, real, 0.5
    )
    taps, responses = taps.reshape(len(places), -1), np.einsum("nj,nsj->ns", HATS @ gains, pulses)
    differences = []
    for _ in range(5):
        points = gaussian(random, len(places))
        points = points.real if real else points
        sent = fixed.copy()
        sent[places] = factors * points
        distance = np.repeat(weights, 2) @ np.abs(samples - responses @ sent) ** 2
        past = toeplitz(points, np.r_[points[0], np.zeros(TAPS - 1)])
        equivalent = np.sum(np.abs(causal - (taps * past).sum(axis=1)) ** 2)
        differences.append(distance + 0.5 * np.sum(np.abs(points) ** 2) - equivalent)
    assert np.ptp(differences) < 0.01


@pytest.mark.parametrize("real", [False, True])
def test_the_canceller_leaves_each_symbol_the_others_as_noise(real):
    random, samples, weights, modes, pulses = problem(3)
    gains, places = gaussian(random, KNOTS, 3), np.flatnonzero(np.arange(COUNT) % 7 > 1)
    fixed, factors = gaussian(random, COUNT), np.exp(2j * random.random(len(places)))
    means, variances = gaussian(random, len(places)), random.uniform(0.01, 1, len(places))
    fixed[places], means = 0, means.real if real else means
    canceller = _native.SoftCanceller(
        samples, weights, fixed, modes, SPACING, gains, places, factors, real
    )
    responses = np.einsum("nj,nsj->ns", HATS @ gains, pulses)
    rest, columns, noise = (
        samples - responses @ fixed,
        responses[:, places] * factors,
        np.repeat(1 / weights, 2),
    )
    if real:  # Each sample is two, and a real Gaussian's exponent is half a complex one's.
        rest, columns, noise = (
            np.r_[rest.real, rest.imag],
            np.r_[columns.real, columns.imag],
            np.r_[noise, noise],
        )
    for u, found in enumerate(zip(*canceller.cancel(means, variances), strict=True)):
        others = np.arange(len(places)) != u
        covariance = np.diag(noise) + (1 + real) * (columns * variances * others) @ columns.conj().T
        taps = np.linalg.solve(covariance, columns[:, u]).conj()
        expected = taps @ (rest - columns @ (means * others)), taps @ columns[:, u]
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)
