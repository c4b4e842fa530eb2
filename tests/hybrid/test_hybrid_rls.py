# SPDX-License-Identifier: GPL-3.0-or-later
"""hybrid-rls on channels whose truth is known."""

import numpy as np
import pytest
from gnuradio import blocks, gr, pfeq
from gnuradio.pfeq import channels
from gnuradio.pfeq.ber.links.flat import FlatLink, differential_detection
from gnuradio.pfeq.blocks.hybrid_rls_equalizer import OUTPUTS
from hypothesis import given, settings
from hypothesis import strategies as st

PAPER = [2.9145, -2.8344, 0.9197]


def link(symbols=3000, seed=0, modulation="dbpsk", sps=2, snr_db=20, **fading):
    """Time is in symbols."""
    width = 2 if modulation.endswith("qpsk") else 1
    bits = np.random.default_rng(seed).integers(0, 2, symbols * width)
    sent = np.repeat(pfeq.modulate(bits, modulation), sps)
    return bits, channels.fade(sent, samp_rate=sps, sps=sps, snr_db=snr_db, seed=seed, **fading)


def receive(samples, **keywords):
    return pfeq.equalize(samples, **{"method": "hybrid-rls", "sps": 2} | keywords)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("doppler", "sps"), [(0.01, 2), (0.01, 1), (0.01, 4), (0.04, 2)])
def test_it_learns_the_doppler_from_nothing(doppler, sps, seed):
    _, faded = link(seed=seed, sps=sps, doppler=doppler)
    result = receive(faded.samples * 10.0 ** (3 * seed - 3), sps=sps, baud=1000, seed=seed)
    assert result.fading.doppler_hz[-1] == pytest.approx(1000 * doppler, rel=0.3)
    assert result.estimate.doppler_hz == pytest.approx(1000 * doppler, rel=0.3)
    assert result.estimate.locked


@pytest.mark.parametrize("simd", pfeq.simd_targets())
def test_with_the_model_certain_it_is_the_kalman_filter(simd):
    pole, noise = 0.99, 0.1
    rng = np.random.default_rng(0)
    sent = np.repeat(rng.choice([-1, 1], 50), 2) * np.tile([1, 0.5], 50)
    faded = channels.fade(np.r_[0, sent], ar=[pole], noise_variance=noise)
    mean, variance, means, evidence = complex(faded.taps[0, 0]), 0.0, [], 0.0
    for x, y in zip(sent, faded.samples[1:], strict=True):
        mean, variance = pole * mean, pole**2 * variance + 1 - pole**2
        spread, error = x**2 * variance + noise, y - x * mean
        evidence -= np.log(np.pi * spread) + abs(error) ** 2 / spread
        mean, variance = mean + variance * x * error / spread, variance * noise / spread
        means.append(mean)
    result = receive(
        faded.samples[1:],
        modulation="bpsk",
        training=sent[::2],
        pulse=[1, 0.5],
        ar=[pole],
        ar_variance=1e-14,
        drive_variance=1 - pole**2,
        first_channel=faded.taps[0],
        noise_variance=noise,
        particles=4096,
        simd=simd,
    )
    assert np.sqrt(np.mean(np.abs(result.channel.ravel() - means) ** 2)) < 0.02
    assert result.evidence.sum() == pytest.approx(evidence, abs=1)


def test_the_coefficients_approach_the_true_ones():
    ar = (1.9602, -0.9701)
    _, faded = link(6000, sps=1, snr_db=30, ar=ar)
    found = receive(faded.samples, sps=1).fading.ar[-1]
    assert 1 - found.sum() == pytest.approx(1 - sum(ar), rel=0.2)
    assert found[1] == pytest.approx(ar[1], abs=0.015)


@pytest.mark.parametrize("proposal", ["prior", "optimal"])
def test_it_has_less_of_a_floor_than_differential_detection(proposal):
    trial = next(FlatLink(ar=PAPER, symbols=10_000).transmit(33, np.random.default_rng(0)))
    found = receive(trial.samples, proposal=proposal).bits
    ours = np.sum(found != trial.bits.ravel())
    assert ours < np.sum(differential_detection(trial) != trial.bits) / 2


def test_qpsk_with_training_keeps_its_rotation():
    bits, faded = link(1000, modulation="qpsk", snr_db=25, doppler=0.005, k_factor=10)
    training = pfeq.modulate(bits[:20], "qpsk")
    result = receive(faded.samples, modulation="qpsk", training=training)
    np.testing.assert_array_equal(result.bits, bits)
    assert np.mean(np.abs(result.channel.ravel() - faded.taps[:, 0]) ** 2) < faded.noise_variance


def test_a_rician_channel_is_split_into_its_parts():
    _, faded = link(doppler=0.01, k_factor=5, direct_doppler=0)
    learned = receive(faded.samples, rician=True).fading
    found, true = learned.line_of_sight[-1], faded.taps.mean()
    assert min(abs(found - true), abs(found + true)) < 0.1
    assert learned.doppler_hz[-1] == pytest.approx(0.01, rel=0.3)


def test_forgetting_follows_a_change_of_speed():
    channel = channels.FadingChannel(doppler=0.01, snr_db=20)
    fast = channel.process(np.ones(6000)).samples
    channel.set_doppler(0.002)
    samples = np.r_[fast, channel.process(np.ones(6000)).samples]
    late = {f: receive(samples, forgetting=f).fading.doppler_hz[-1000:].mean() for f in (0.998, 1)}
    assert late[0.998] == pytest.approx(0.004, rel=0.3)
    assert late[1] > 0.008


def test_the_mixture_density_withstands_impulses():
    bits, faded = link(8000, doppler=0.01, noise="mixture")
    errors = {n: np.sum(receive(faded.samples, noise=n).bits != bits) for n in channels.NOISES}
    assert errors["mixture"] < errors["gaussian"] / 2


@pytest.mark.parametrize("noise", channels.NOISES)
def test_the_evidence_favours_the_true_noise(noise):
    _, faded = link(2000, snr_db=12, doppler=0.003, noise=noise)
    told = {"noise_variance": faded.noise_variance}
    evidence = {n: receive(faded.samples, noise=n, **told).evidence.sum() for n in channels.NOISES}
    assert max(evidence, key=evidence.get) == noise


def test_divergence_is_reported_and_recovered_from():
    bits, faded = link(2000, snr_db=25, gains=[1])
    samples = faded.samples.copy()
    samples[2000:] *= 3j
    result = receive(samples)
    where = np.flatnonzero(result.fading.diverged)
    assert len(where) and 1000 <= where[0] < 1020 and where[-1] < 1200
    assert [each.locked for each in result.estimates if 1000 < each.symbol < 1020] == [False]
    assert result.estimates[-1].locked
    np.testing.assert_array_equal(result.bits[1100:], bits[1100:])


def test_a_new_start_keeps_the_rotation():
    bits, faded = link(1000, modulation="qpsk", snr_db=25, gains=[1j])
    samples = faded.samples * np.repeat([1, 3, 1, 3], 500)
    result = receive(samples, modulation="qpsk", training=pfeq.modulate(bits[:20], "qpsk"))
    assert result.fading.diverged.sum() >= 3
    np.testing.assert_array_equal(result.bits, bits)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 0])
@pytest.mark.parametrize("gap", [slice(0, 600), slice(600, 606), slice(300, 900)])
def test_bad_samples_are_survived(bad, gap):
    bits, faded = link(1000, snr_db=25, doppler=0.005, k_factor=10)
    samples = faded.samples.copy()
    samples[gap] = bad
    result = receive(samples)
    for each in (result.llr, result.symbols, result.channel, result.fading.ar):
        assert np.isfinite(each).all()
    np.testing.assert_array_equal(result.bits[700:], bits[700:])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(cuts=st.lists(st.integers(0, 600), max_size=5), particles=st.integers(1, 70))
def test_the_output_does_not_depend_on_the_cuts_or_on_an_earlier_stream(cuts, particles):
    samples = link(300, doppler=0.01)[1].samples
    equalizer = pfeq.Equalizer("hybrid-rls", sps=2, particles=particles)
    equalizer.process(samples[:201])
    equalizer.finish()
    pieces = [equalizer.process(piece) for piece in np.split(samples, sorted(cuts))]
    joined = pfeq.Result.join([*pieces, equalizer.finish()])
    whole = receive(samples, particles=particles)
    np.testing.assert_array_equal(joined.llr, whole.llr)
    np.testing.assert_array_equal(joined.fading.ar, whole.fading.ar)


@pytest.mark.parametrize("names", [OUTPUTS, ("bits",), ("ar",)])
def test_the_block_gives_what_the_arrays_do(names):
    samples = link(1500, doppler=0.01)[1].samples
    keywords = {"sps": 2, "particles": 100, "ar_order": 3, "rician": True, "baud": 2400}
    result = receive(samples, **keywords)
    block, top = pfeq.hybrid_rls_equalizer(**keywords), gr.top_block()
    top.connect(blocks.vector_source_c(samples), block)
    expected = {name: getattr(result, name, getattr(result.fading, name, None)) for name in names}
    makers = {"c": blocks.vector_sink_c, "u": blocks.vector_sink_b}
    sinks = {}
    for name, array in expected.items():
        sinks[name] = makers.get(array.dtype.kind, blocks.vector_sink_f)(array[0].size)
        top.connect((block, OUTPUTS.index(name)), sinks[name])
    top.run()
    for name, sink in sinks.items():
        np.testing.assert_array_equal(sink.data(), expected[name].ravel(), name)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"ar_order": 4}, "from 1 to 3"),
        ({"ar": PAPER, "ar_order": 2}, "ar needs ar_order"),
        ({"ar": (2.9916, -2.9833, 0.9917)}, "unit circle"),
        ({"ar_variance": 3}, "needs ar too"),
        ({"first_channel": [1]}, "needs 2 values"),
        ({"first_channel": [1, np.nan]}, "finite"),
        ({"pulse": [1]}, "each of the 2 samples"),
        ({"pulse": [1, 0]}, "gain of pulse"),
        ({"forgetting": 0.5}, "from 0.9 to 1"),
        ({"noise": "laplacian"}, "did you mean 'laplace'"),
    ],
)
def test_refusals_name_the_cause(keywords, message):
    with pytest.raises(pfeq.InputError, match=message):
        receive(np.ones(10), **keywords)
