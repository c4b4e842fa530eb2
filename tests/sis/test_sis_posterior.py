# SPDX-License-Identifier: GPL-3.0-or-later
"""The SIS methods against exhaustive enumeration, least squares and Viterbi."""

import itertools

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import prefilter
from scipy.linalg import convolution_matrix
from scipy.special import logsumexp
from support.links import fixed_link

WEAK = np.array([0.2, 0.4, 0.8, 0.4])
SKEW = np.array([0.3 + 0.2j, -0.5j, 0.7, 0.2 - 0.3j])
each_target = pytest.mark.parametrize("simd", pfeq.simd_targets())


def told(link, **settings):
    known = {"channel": link.taps[0], "noise_variance": link.noise_variance, "modulation": "bpsk"}
    return pfeq.equalize(link.samples, **known | settings)


def late_error_rate(link, bits):
    """Over the last thousand symbols, at the best delay."""
    return min(np.mean(np.roll(bits, -k)[-1020:-20] != link.bits[-1020:-20]) for k in range(-4, 8))


def enumerated(link, modulation, sps):
    """Each symbol's posterior mean, and the log-likelihood of all the samples."""
    count, points = len(link.symbols), pfeq.modulation.alphabet(modulation).points
    sequences = np.array(list(itertools.product(points, repeat=count)))
    clean = sequences @ convolution_matrix(link.taps[0], count * sps)[: count * sps, ::sps].T
    logs = -np.sum(np.abs(link.samples - clean) ** 2, axis=1) / link.noise_variance
    logs -= count * sps * np.log(np.pi * link.noise_variance) + np.log(len(sequences))
    return np.exp(logs - logsumexp(logs)) @ sequences, logsumexp(logs)


@each_target
@pytest.mark.parametrize(("modulation", "count", "sps"), [("bpsk", 10, 1), ("qpsk", 4, 2)])
@pytest.mark.parametrize("delay", [None, 0, 1, 3, 5])
def test_means_and_evidence_are_those_of_every_sequence(simd, modulation, count, sps, delay):
    link = fixed_link(SKEW, count, 3, modulation, sps)
    method = {"method": "sis"} if delay is None else {"method": "delayed-sis", "delay": delay}
    result = told(link, **method, modulation=modulation, sps=sps, particles=4000, simd=simd)
    means, evidence = enumerated(link, modulation, sps)
    np.testing.assert_allclose(result.symbols, means, atol=0.12)
    assert result.evidence.sum() == pytest.approx(evidence, abs=0.15)


def test_a_delay_that_spans_the_block_needs_one_particle_for_its_evidence():
    link = fixed_link(SKEW, 8, 3)
    exact, thesis = (
        told(link, method="delayed-sis", delay=7, particles=1, weights=weights).evidence.sum()
        for weights in ("exact", "thesis")
    )
    assert exact == pytest.approx(enumerated(link, "bpsk", 1)[1], abs=1e-3)
    assert abs(thesis - exact) > 5


@each_target
@pytest.mark.parametrize("modulation", ["bpsk", "8psk"])
def test_trained_rls_is_weighted_least_squares(simd, modulation):
    link, forgetting = fixed_link(SKEW, 60, 15, modulation), 0.97
    result = told(
        link,
        method="sis",
        modulation=modulation,
        channel=None,
        taps=4,
        forgetting=forgetting,
        training=link.symbols,
        simd=simd,
    )
    regressors = convolution_matrix(link.symbols.astype(complex), 4)[:60]
    weighted = regressors.conj().T * forgetting ** np.arange(60)[::-1]
    prior = 4 * link.noise_variance * forgetting**59 * np.eye(4)
    expected = np.linalg.solve(weighted @ regressors + prior, weighted @ link.samples)
    np.testing.assert_allclose(result.channel[-1], expected, atol=2e-4)


@each_target
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "blind-sis-dfe"},
        {"method": "blind-sis-dfe", "adaptation": "lms"},
        {"method": "max-weight-dfe"},
        {"method": "max-weight-dfe", "adaptation": "lms"},
        {"method": "max-weight-dfe", "update_period": 7},
    ],
)
def test_a_trained_dfe_learns_the_mmse_prefilters_response(simd, settings):
    link = fixed_link(SKEW, 20_000, 8, "qpsk")
    result = pfeq.equalize(
        link.samples,
        modulation="qpsk",
        training=link.symbols,
        forward_taps=18,
        delay=16,
        particles=1,
        simd=simd,
        **settings,
    )
    expected = prefilter.design(SKEW, link.noise_variance).response
    np.testing.assert_allclose(result.channel[14_000:].mean(axis=0), expected, atol=0.04)


@each_target
def test_with_one_particle_the_shared_filter_is_that_particles_own(simd):
    link = fixed_link(SKEW, 500, 15, "qpsk")
    own, shared = (
        pfeq.equalize(
            link.samples,
            method=method,
            modulation="qpsk",
            training=link.symbols,
            particles=1,
            simd=simd,
        ).channel
        for method in ("blind-sis-dfe", "max-weight-dfe")
    )
    # The shared filter learns from a symbol one step later.
    np.testing.assert_allclose(shared[1:480], own[:479], atol=2e-3)


@pytest.mark.parametrize("method", ["blind-sis-dfe", "max-weight-dfe"])
def test_rls_in_single_precision_lasts_on_a_clean_signal(method):
    link = fixed_link(SKEW, 100_000, 60, "qpsk")
    result = pfeq.equalize(
        link.samples,
        method=method,
        modulation="qpsk",
        training=link.symbols[:100],
        forgetting=0.98,
        particles=4,
    )
    np.testing.assert_array_equal(result.bits[:-20], link.bits[:-20])


def test_the_prefilter_repairs_a_weak_first_path_to_within_one_and_a_half_db_of_viterbi():
    # Viterbi's error rate passes 1e-3 near 9.5 dB.
    best = fixed_link(WEAK, 200_000, 9.5)
    link = fixed_link(WEAK, 200_000, 9.5 + 1.5)
    bound = best.error_rate(told(best, method="viterbi"))
    assert 5e-4 < bound < 2e-3
    assert link.error_rate(told(link, method="sis-dfe")) < bound
    assert link.error_rate(told(link, method="sis-dfe", prefilter="zero-forcing")) < bound
    assert link.error_rate(told(link, method="sis")) > 4 * bound


@pytest.mark.parametrize("criterion", prefilter.CRITERIA)
@pytest.mark.parametrize("taps", [(0.7, 0.7), (0.5, 0.7, 0.5), (0.41, 0.82, 0.41)])
def test_sis_dfe_copes_with_zeros_on_the_unit_circle(criterion, taps):
    link = fixed_link(taps, 10_000, 16)
    assert link.error_rate(told(link, method="sis-dfe", prefilter=criterion)) < 3e-3


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "delayed-sis", "delay": 3, "noise_variance": 0.05},
        {"method": "blind-sis-dfe"},
        {"method": "blind-sis-dfe", "adaptation": "lms"},
        {"method": "max-weight-dfe"},
        {"method": "max-weight-dfe", "update_period": 16},
    ],
)
def test_most_blind_runs_converge_on_a_weak_first_path(settings):
    def error_rate(seed):
        link = fixed_link(WEAK, 4000, 13, "dbpsk", seed=seed)
        bits = pfeq.equalize(link.samples, taps=4, seed=seed, **settings).bits
        return late_error_rate(link, bits)

    assert np.median([error_rate(seed) for seed in range(7)]) < 5e-3


def test_the_lag_and_the_decorrelation_keep_the_shared_filter_out_of_false_locks():
    def lost(seed, **settings):
        link = fixed_link(WEAK, 3000, 9, "dbpsk", seed=seed)
        bits = pfeq.equalize(link.samples, method="max-weight-dfe", seed=seed, **settings).bits
        return late_error_rate(link, bits) > 0.1

    assert sum(lost(seed) for seed in range(30)) <= 3
    assert sum(lost(seed, update_lag=0, decorrelate=False) for seed in range(30)) > 3
