# SPDX-License-Identifier: GPL-3.0-or-later
"""The bootstrap filter and the Kalman equalizer, against enumeration and plain linear algebra."""

import itertools

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq.modulation import alphabet
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import convolution_matrix
from scipy.special import expit, logsumexp
from support.flowgraphs import assert_same, run_block, tag

PROPOSALS = ("prior", "counting", "rejection")
LATE_PEAK = np.array([0.1, 0.3j, 0.85, -0.35, 0.2j])


def link(count, taps, variance, modulation="bpsk", seed=1, sps=1):
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, count * alphabet(modulation).bits_per_symbol, np.uint8)
    sent = pfeq.modulate(bits, modulation)
    clean = np.convolve(np.kron(sent, np.eye(sps)[0]), taps)[: count * sps]
    return bits, sent, clean + rng.normal(0, np.sqrt(variance / 2), 2 * len(clean)).view(complex)


def bootstrap(samples, **parameters):
    return pfeq.equalize(samples, method="bootstrap", **{"modulation": "bpsk"} | parameters)


def enumerated(samples, taps, variance):
    """Every BPSK sequence's bits, and the log of its joint density with the samples."""
    bits = np.array(list(itertools.product((0, 1), repeat=len(samples))))
    clean = (2.0 * bits - 1) @ convolution_matrix(taps, len(samples))[: len(samples)].T
    misfit = np.sum(np.abs(samples - clean) ** 2, axis=1) / variance
    return bits, -misfit - len(samples) * np.log(2 * np.pi * variance)


@pytest.mark.parametrize("simd", pfeq.simd_targets())
@pytest.mark.parametrize("proposal", PROPOSALS)
def test_many_particles_give_the_exact_posterior_and_evidence(proposal, simd):
    taps, variance = np.array([0.6, 0.5 + 0.3j, -0.5]), 1.5
    samples = link(7, taps, variance)[2]
    bits, log_joint = enumerated(samples, taps, variance)
    posterior = np.exp(log_joint - logsumexp(log_joint))
    plain = {"channel": taps, "noise_variance": variance, "prefilter": None, "refine_noise": False}
    plain |= {"particles": 4093, "lag": 7, "proposal": proposal, "simd": simd}
    result = bootstrap(samples, decision="posterior", **plain)
    assert np.allclose(expit(result.llr), posterior @ bits, atol=0.05)
    assert result.evidence.sum() == pytest.approx(logsumexp(log_joint), abs=0.15)


def test_the_most_frequent_state_is_the_most_probable_sequence():
    taps, variance, differing = np.array([0.7, 0.7]), 1.0, 0
    told = {"channel": taps, "noise_variance": variance, "prefilter": None, "refine_noise": False}
    for seed in range(120):
        samples = link(6, taps, variance, seed=seed)[2]
        bits, log_joint = enumerated(samples, taps, variance)
        if np.diff(np.sort(log_joint))[-1] > 0.25:  # Otherwise chance decides.
            best = bits[np.argmax(log_joint)]
            assert np.array_equal(bootstrap(samples, particles=4096, lag=6, **told).bits, best)
            differing += any(best != (np.exp(log_joint - logsumexp(log_joint)) @ bits > 0.5))
    assert differing, "no case tells this rule from the symbols' own posteriors"


def test_counting_tries_every_symbol_and_so_needs_fewer_particles():
    taps = [1, 0.4j]
    bits, _, samples = link(2000, taps, 1e-3, "8psk")
    told = {"modulation": "8psk", "channel": taps, "noise_variance": 1e-3, "particles": 8}
    assert np.array_equal(bootstrap(samples, proposal="counting", **told).bits, bits)
    assert np.mean(bootstrap(samples, proposal="prior", **told).bits != bits) > 0.05


@pytest.mark.parametrize("prefilter", ["mmse", "zero-forcing"])
def test_the_prefilter_rescues_a_channel_whose_energy_comes_late(prefilter):
    bits, _, samples = link(2000, LATE_PEAK, 0.02, "8psk")
    told = {"modulation": "8psk", "channel": LATE_PEAK, "noise_variance": 0.02, "particles": 64}
    assert np.mean(bootstrap(samples, prefilter=prefilter, **told).bits != bits) < 0.01
    assert np.mean(bootstrap(samples, prefilter="none", **told).bits != bits) > 0.05


@pytest.mark.parametrize("prefilter", [None, "zero-forcing"])
@pytest.mark.parametrize("factor", [0.1, 10])
def test_refinement_finds_the_true_noise(factor, prefilter):
    taps = np.array([1, 0.5j, 0.2])
    samples = link(4000, taps, 0.05)[2]

    def evidence(variance, refine):
        told = {"channel": taps, "noise_variance": variance, "prefilter": prefilter}
        # Behind a prefilter, the density is of samples in units of the stated noise.
        units = np.log(variance) if prefilter else 0
        return bootstrap(samples, refine_noise=refine, **told).evidence[2000:-40].mean() - units

    best = evidence(0.05, False)
    assert evidence(0.05 * factor, True) == pytest.approx(best, abs=0.02)
    assert evidence(0.05 * factor, False) < best - 1


@pytest.mark.parametrize("sps", [1, 2])
def test_the_estimators_are_lms_and_least_squares(sps):
    _, sent, samples = link(60, np.repeat(LATE_PEAK, sps), 0.05, "qpsk", sps=sps)
    rows = convolution_matrix(sent[:26].astype(complex), 5)[4:26]
    targets = samples.reshape(-1, sps)[4:26]
    lms = np.zeros((5, sps), complex)
    for row, target in 3 * list(zip(rows, targets, strict=True)):
        lms += 0.1 * np.outer(row.conj(), target - row @ lms)
    exact = np.linalg.lstsq(rows, targets, rcond=None)[0]
    given = {"modulation": "qpsk", "sps": sps, "training": sent[:26], "step": 0.1, "passes": 3}
    for estimator, expected in (("lms", lms), ("least-squares", exact)):
        found = bootstrap(samples, estimator=estimator, **given).channel
        assert np.allclose(found, expected.ravel(), atol=1e-4)


@given(
    start=st.integers(0, 120),
    cuts=st.lists(st.integers(0, 160), max_size=4),
    proposal=st.sampled_from(PROPOSALS),
    modulation=st.sampled_from(["bpsk", "dqpsk"]),
    level=st.sampled_from([1e-6, 1, 1e6]),
)
def test_training_may_lie_anywhere_and_pieces_do_not_matter(
    start, cuts, proposal, modulation, level
):
    bits, sent, samples = link(160, LATE_PEAK, 0.01, modulation, seed=start)
    training = np.r_[np.zeros(start), sent[start : start + 26]]
    settings = {"modulation": modulation, "training": training, "proposal": proposal}
    whole = bootstrap(level * samples, **settings)
    assert np.array_equal(whole.bits[:-12], bits[:-12])
    equalizer = pfeq.Equalizer("bootstrap", **settings)
    for _ in range(2):
        pieces = [equalizer.process(piece) for piece in np.split(level * samples, sorted(cuts))]
        joined = pfeq.Result.join([*pieces, equalizer.finish()])
        assert np.array_equal(joined.llr, whole.llr)
        assert np.array_equal(joined.evidence, whole.evidence)


def test_without_usable_training_the_output_is_blank_and_not_held_back():
    _, sent, samples = link(3000, [1], 0.01)
    samples[:26] = np.nan
    equalizer = pfeq.Equalizer("bootstrap", modulation="bpsk", training=sent[:26])
    early = equalizer.process(samples)
    assert len(early.llr) >= 3000 - equalizer.max_delay
    assert np.array_equal(pfeq.Result.join([early, equalizer.finish()]).llr, np.zeros(3000))


@pytest.mark.parametrize(
    "settings",
    [{"method": "kalman-equalizer"}, *({"method": "bootstrap", "proposal": p} for p in PROPOSALS)],
    ids=str,
)
def test_bad_samples_do_only_local_harm(settings):
    bits, _, samples = link(1500, LATE_PEAK, 0.02)
    samples[200:206] = np.nan, np.inf, 1e30, 300, 0, 0
    told = {"modulation": "bpsk", "channel": LATE_PEAK, "noise_variance": 0.02}
    result = pfeq.equalize(samples, **settings, **told)
    assert np.isfinite(result.llr).all() and np.isfinite(result.evidence).all()
    assert np.array_equal(result.bits[300:-5], bits[300:-5])


def test_the_block_learns_each_bursts_channel():
    rng, (bits, sent, _) = np.random.default_rng(2), link(100, [1], 0)
    bursts = [link(100, rng.normal(size=6).view(complex), 1e-3)[2] for _ in range(4)]
    block = pfeq.bootstrap_equalizer(
        modulation="bpsk", taps=3, training=sent[:26], training_tag="start"
    )
    tags = [tag(100 * index, "start") for index in range(4)]
    sinks = run_block(block, np.concatenate(bursts), tags=tags, piece=37)
    assert np.all(np.reshape(sinks["bits"].data(), (4, 100))[:, :-3] == bits[:-3])
    alone = [bootstrap(burst, taps=3, training=sent[:26]) for burst in bursts]
    assert_same(sinks, pfeq.Result.join(alone))


@pytest.mark.parametrize(("modulation", "sps"), [("bpsk", 1), ("8psk", 1), ("dqpsk", 2)])
def test_the_kalman_equalizer_is_the_linear_mmse_estimate(modulation, sps):
    count, lag, variance, taps = 60, 6, 0.2, np.repeat(LATE_PEAK, sps)
    samples = link(count, taps, variance, modulation, sps=sps)[2]
    points, expected = alphabet(modulation).points, []
    for k in range(count):
        heard = min(k + lag + 1, count) * sps
        h, y, noise = (
            convolution_matrix(taps, count * sps)[:heard, ::sps],
            samples[:heard],
            variance,
        )
        if modulation == "bpsk":
            h, y, noise = np.r_[h.real, h.imag], np.r_[y.real, y.imag], variance / 2
        estimate = np.linalg.solve(h.conj().T @ h + noise * np.eye(count), h.conj().T @ y)[k]
        expected.append(points[np.argmin(np.abs(points - estimate))])
    told = {"channel": taps, "noise_variance": variance, "lag": lag, "sps": sps}
    result = pfeq.equalize(samples, method="kalman-equalizer", modulation=modulation, **told)
    assert np.array_equal(result.symbols, expected)
    assert np.array_equal(pfeq.modulate(result.bits, modulation), expected)
    log_density = np.linalg.slogdet(covariance := h @ h.conj().T + noise * np.eye(len(y)))[1]
    log_density += np.vdot(y, np.linalg.solve(covariance, y)).real
    share = 0.5 if modulation == "bpsk" else 1
    log_density += len(y) * np.log(np.pi / share)
    assert result.evidence.sum() == pytest.approx(-share * log_density, abs=1e-3)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "not blind"),
        ({"training": np.ones(9)}, "a run of 10 symbols"),
        ({"noise_variance": 0.1}, "give channel too"),
        ({"channel": [1]}, "needs its noise_variance"),
        ({"training": np.ones(26), "step": 0.4}, "below 2 / taps"),
        ({"training": np.ones(26), "estimator": "rls"}, "unknown estimator"),
        ({"training": np.ones(26), "proposal": "optimal"}, "unknown proposal"),
        ({"training": np.ones(26), "decision": "soft"}, "unknown decision"),
    ],
)
def test_mistakes_are_named(parameters, message):
    with pytest.raises(pfeq.InputError, match=message):
        bootstrap(np.ones(50), **parameters)
