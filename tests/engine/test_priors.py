# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft priors against exhaustive enumeration, on channels that are known."""

import itertools

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq.modulation import Modulation, alphabet
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import expit, logsumexp
from support.links import fixed_link, gaussian
from support.mimo import burst

TAPS, NOISE = np.array([0.8, 0.5 - 0.3j]), 0.4
TOLD = {"channel": TAPS, "noise_variance": NOISE}
PAM = Modulation([-3, -1, 1, 3], [0, 1, 3, 2], False, real_signal=True)


class Enumeration:
    def __init__(self, modulation, bits, seed=1):
        rng, used = np.random.default_rng(seed), alphabet(modulation)
        self.words = np.array(list(itertools.product([0, 1], repeat=bits)))
        self.sent = np.array([pfeq.modulate(word, used) for word in self.words])
        taps = TAPS.real if used.real_signal else TAPS
        clean = lfilter(taps, 1, self.sent, axis=1)
        noise = gaussian(rng, clean.shape[1]) * np.sqrt(NOISE)
        self.samples = clean[rng.integers(len(clean))] + noise
        error = self.samples - clean
        if used.real_signal:
            self.likelihoods = -(error.real**2 / NOISE + np.log(2 * np.pi * NOISE)).sum(axis=1) / 2
        else:
            self.likelihoods = -(np.abs(error) ** 2 / NOISE + np.log(np.pi * NOISE)).sum(axis=1)
        self.prior = rng.normal(0, 1.5, bits)
        self.settings = TOLD | {"channel": taps, "modulation": used}

    @property
    def logs(self):
        return self.likelihoods + self.words @ self.prior - np.logaddexp(0, self.prior).sum()

    @property
    def llr(self):
        ones, zeros = (logsumexp(self.logs[:, None], 0, b) for b in (self.words, 1 - self.words))
        return ones - zeros

    def equalize(self, **settings):
        return pfeq.equalize(self.samples, prior=self.prior, **self.settings, **settings)


SIZES = [("bpsk", 8), ("dbpsk", 8), ("d8psk", 9), ("pi4-dqpsk", 8), ("64qam", 12), (PAM, 8)]
each_size = pytest.mark.parametrize(("modulation", "bits"), SIZES)


@each_size
@pytest.mark.parametrize("simd", pfeq.simd_targets())
def test_survivor_is_exact(modulation, bits, simd):
    exact = Enumeration(modulation, bits)
    ours = exact.equalize(particles=256, merge_depth=1, simd=simd)
    np.testing.assert_allclose(ours.llr, exact.llr, atol=0.01)
    np.testing.assert_allclose(ours.extrinsic, exact.llr - exact.prior, atol=0.01)
    means = np.exp(exact.logs - logsumexp(exact.logs)) @ exact.sent
    np.testing.assert_allclose(ours.symbols, means, atol=2e-3)
    assert ours.evidence.sum() == pytest.approx(logsumexp(exact.logs), abs=0.01)


@each_size
@pytest.mark.parametrize("seed", range(3))
def test_viterbi_finds_the_most_probable_sequence(modulation, bits, seed):
    exact = Enumeration(modulation, bits, seed)
    ours = exact.equalize(method="viterbi")
    np.testing.assert_array_equal(ours.bits, exact.words[exact.logs.argmax()])


@pytest.mark.parametrize(("modulation", "bits"), [("dbpsk", 8), ("pi4-dqpsk", 8), (PAM, 8)])
@pytest.mark.parametrize(
    "method",
    [
        {"method": "mixture-kalman"},
        {"method": "mixture-kalman", "proposal": "prior"},
        {"method": "sis", "resample_first": False},
        {"method": "delayed-sis"},
        *(
            {"method": "bootstrap", "proposal": proposal, "decision": "posterior", "lag": 8}
            | {"prefilter": "none", "refine_noise": False}
            for proposal in ("prior", "counting", "rejection")
        ),
    ],
    ids=lambda method: "-".join(map(str, list(method.values())[:2])),
)
def test_the_samplers_tend_to_the_posterior(modulation, bits, method):
    exact = Enumeration(modulation, bits)
    runs = [expit(exact.equalize(particles=4096, seed=seed, **method).llr) for seed in range(4)]
    np.testing.assert_allclose(np.mean(runs, axis=0), expit(exact.llr), atol=0.04)


@pytest.mark.parametrize("modulation", ["bpsk", "dqpsk"])
@pytest.mark.parametrize("seed", range(6))
def test_the_map_sequence_is_the_most_probable_one(modulation, seed):
    exact = Enumeration(modulation, 8, seed)
    ours = exact.equalize(method="mixture-kalman", decision="sequence", particles=4096)
    chosen = np.all(exact.words == ours.bits, axis=1).argmax()
    assert exact.logs[chosen] > exact.logs.max() - 0.1
    np.testing.assert_allclose(ours.symbols, exact.sent[chosen], atol=1e-5)


def test_the_map_sequence_need_not_hold_the_most_probable_bits():
    links = [Enumeration("qpsk", 8, seed) for seed in range(60)]
    clear = [each for each in links if np.diff(np.sort(each.logs))[-1] > 0.15]
    telling = [each for each in clear if np.any(each.words[each.logs.argmax()] != (each.llr > 0))]
    assert telling
    for exact in telling:
        ours = exact.equalize(method="mixture-kalman", decision="sequence", particles=4096)
        np.testing.assert_array_equal(ours.bits, exact.words[exact.logs.argmax()])


@pytest.mark.parametrize("size", [20, 29, 100, np.inf])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_prior_at_the_limit_does_not_swallow_the_extrinsic_value(size, sign):
    exact = Enumeration("bpsk", 8)
    exact.prior[3] = 0
    without = exact.llr[3]
    exact.prior[3] = sign * size
    ours = exact.equalize(particles=256)
    assert 1 < abs(without) < 14
    assert ours.extrinsic[3] == pytest.approx(without, abs=0.01)
    assert ours.llr[3] == pytest.approx(np.clip(without + sign * min(size, 30), -30, 30), abs=0.01)


def test_two_transmitters():
    rng = np.random.default_rng(1)
    channel, prior = gaussian(rng, 2, 2, 2), rng.normal(0, 1.5, (6, 2))
    words = np.array(list(itertools.product([0, 1], repeat=12))).reshape(-1, 6, 2)
    sent = alphabet("qpsk").points[2 * words[:, ::2] + words[:, 1::2]]
    clean = (
        sent @ channel[..., 0].T + np.pad(sent, [(0, 0), (1, 0), (0, 0)])[:, :3] @ channel[..., 1].T
    )
    samples = clean[1234] + gaussian(rng, 3, 2)
    logs = (words * prior).sum(axis=(1, 2)) - (np.abs(samples - clean) ** 2).sum(axis=(1, 2))
    ones = np.tensordot(np.exp(logs - logsumexp(logs)), words, 1)
    told = {"modulation": "qpsk", "transmitters": 2, "channel": channel, "noise_variance": 1}
    ours = pfeq.equalize(samples, prior=prior, particles=4096, merge_depth=0, **told)
    np.testing.assert_allclose(expit(ours.llr), ones, atol=2e-3)
    np.testing.assert_allclose(ours.extrinsic, ours.llr - prior, atol=1e-5)
    assert ours.lock.shape == ours.symbols.shape


def honest_prior(bits, variance=8):
    noise = np.random.default_rng(2).normal(0, np.sqrt(variance), bits.shape)
    return (2.0 * bits - 1) * variance / 2 + noise


@pytest.mark.parametrize(
    "method",
    [
        {"method": "sis-dfe", **TOLD},
        {"method": "sis", "taps": 2, "noise_variance": NOISE},
        {"method": "bootstrap", "taps": 2},
        {"method": "blind-sis-dfe", "taps": 2, "particles": 16},
        {"method": "max-weight-dfe", "taps": 2},
        {"method": "psp-lms", "step": 0.02},
        {"method": "pbp-lms", "step": 0.02},
    ],
    ids=lambda method: method["method"],
)
def test_the_other_searches_beat_both_the_prior_and_the_samples_alone(method):
    link = fixed_link(TAPS, 3000, -10 * np.log10(NOISE), "qpsk")
    prior, settings = honest_prior(link.bits), {"training": link.symbols[:100], **method}
    errors = [
        link.error_rate(pfeq.equalize(link.samples, modulation="qpsk", prior=each, **settings))
        for each in (prior, None)
    ]
    assert errors[0] < 0.6 * min(errors[1], np.mean((prior > 0) != link.bits))


@pytest.mark.parametrize("method", ["survivor", "mimo-optimal", "mimo-lms", "mimo-rls"])
def test_so_do_those_for_several_transmitters(method):
    link = burst(1500, receivers=2, snr_db=0)
    prior = honest_prior(link.bits)
    settings = {"method": method, "training": link.sent[:100], "taps": 2, **link.keywords}
    errors = [
        np.mean(pfeq.equalize(link.samples, prior=each, **settings).bits != link.bits)
        for each in (prior, None)
    ]
    assert errors[0] < 0.7 * min(errors[1], np.mean((prior > 0) != link.bits))


@pytest.mark.parametrize("method", ["survivor", "mixture-kalman"])
@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_a_prior_settles_the_rotation_of_a_blind_start(method, turn):
    link = fixed_link(TAPS * turn, 300, 20, "qpsk")
    model = {"tap_powers": [0.6, 0.4], "ar": [1], "noise_variance": 0.01, "particles": 512}
    prior = 4.0 * link.bits - 2
    ours = pfeq.equalize(link.samples, method=method, modulation="qpsk", prior=prior, **model)
    assert link.error_rate(ours) == 0


@given(st.sampled_from(["survivor", "sis-dfe"]), st.lists(st.integers(0, 400), max_size=6))
def test_pieces_may_come_with_a_prior_or_without(method, cuts):
    link = fixed_link(np.repeat(TAPS, 2), 200, 4, "dqpsk", sps=2)
    settings = {"method": method, "modulation": "dqpsk", "sps": 2, "noise_variance": 0.4}
    settings["channel"] = link.taps[0]
    prior, equalizer, pieces = honest_prior(link.bits, 30), pfeq.Equalizer(**settings), []
    for n, (first, end) in enumerate(itertools.pairwise([0, *sorted(cuts), 400])):
        own = prior[first // 2 * 2 : end // 2 * 2]
        own *= n % 2
        pieces.append(equalizer.process(link.samples[first:end], prior=own if n % 2 else None))
    streamed = pfeq.Result.join([*pieces, equalizer.finish()])
    whole = pfeq.equalize(link.samples, prior=prior, **settings)
    for name in ("llr", "extrinsic", "symbols", "lock"):
        np.testing.assert_array_equal(getattr(streamed, name), getattr(whole, name))


def test_without_a_prior_or_a_judgement_of_lock():
    result = pfeq.equalize(np.ones(50), **TOLD)
    np.testing.assert_array_equal(result.extrinsic, result.llr)
    assert result.lock.dtype == bool and result.lock.tolist() == [True] * 50


def test_an_engines_judgement_of_lock_survives_joining():
    engine = pfeq.methods.plan("survivor", **TOLD).engine
    arrays = np.ones(2), np.ones(2), np.ones(4), np.ones(2), np.ones(2), np.uint8([0, 1])
    judged = pfeq.Result.from_native(pfeq._native.Results(), engine.shape, 1, arrays)
    joined = pfeq.Result.join([judged, pfeq.equalize([1], **TOLD)])
    assert joined.lock.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prior": np.zeros(9), **TOLD}, r"shape \(10,\), not \(9,\)"),
        ({"prior": np.full(10, np.nan), **TOLD}, "real numbers"),
        ({"prior": np.full(10, 1j), **TOLD}, "real numbers"),
        ({"prior": "high", **TOLD}, "real numbers"),
        ({"method": "kalman-equalizer", **TOLD}, "kalman-equalizer has no search.*survivor"),
        ({"method": "hybrid-rls"}, "hybrid-rls has no search.*survivor"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(pfeq.InputError, match=message):
        pfeq.equalize(np.ones(10), **{"prior": np.zeros(10)} | settings)
