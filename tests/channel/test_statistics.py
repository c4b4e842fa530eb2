# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel's statistics against theory. Tolerances are about four standard errors."""

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import channels
from scipy import signal, special, stats
from support.links import PAPER_AR


def gains(count, **settings):
    return channels.fade(np.zeros(count), **settings).taps.astype(complex)


def noise(count=400_000, **settings):
    return channels.fade(np.zeros(count), true_taps=False, **settings).samples.astype(complex)


def correlation(h, lags):
    return np.array([np.vdot(h[: len(h) - lag], h[lag:]) / (len(h) - lag) for lag in lags])


def ar_correlation(ar, lags):
    response = signal.lfilter([1], np.r_[1, -np.array(ar)], np.r_[1, np.zeros(20_000)])
    return np.array([response[lag:] @ response[: len(response) - lag] for lag in lags]) / (
        response @ response
    )


@pytest.mark.parametrize("doppler", [0.02, 0.3])
def test_jakes_correlation_is_a_bessel_function(doppler):
    lags = np.arange(int(3 / doppler))[:: int(0.1 / doppler) or 1]
    measured = correlation(gains(int(40_000 / doppler), doppler=doppler)[:, 0], lags)
    assert np.abs(measured - special.j0(2 * np.pi * doppler * lags)).max() < 0.025


def test_gaussian_doppler_is_the_two_sigma_spread():
    h = gains(1_000_000, spectrum="gaussian", doppler=50, samp_rate=1000)[:, 0]
    lags = np.arange(0, 40, 2)
    expected = np.exp(-2 * (np.pi * 0.025 * lags) ** 2)
    assert np.abs(correlation(h, lags) - expected).max() < 0.02


@pytest.mark.parametrize("ar", [(0.9,), PAPER_AR, (2.4, -1.92, 0.512)])
@pytest.mark.parametrize("sps", [1, 2])
def test_ar_correlation_goes_by_symbols(ar, sps):
    lags = np.arange(0, 40, 4)
    h = gains(500_000 * sps, ar=ar, sps=sps)[::sps, 0]
    assert np.abs(correlation(h, lags) - ar_correlation(ar, lags)).max() < 0.05


def test_level_crossings_follow_rice():
    doppler, count = 0.01, 1_000_000
    envelope = np.abs(gains(count, doppler=doppler)[:, 0])
    for level in (0.3, 1.0):
        crossings = np.sum((envelope[:-1] < level) & (envelope[1:] >= level))
        expected = np.sqrt(2 * np.pi) * doppler * level * np.exp(-(level**2)) * count
        assert crossings == pytest.approx(expected, rel=0.05)


def test_nothing_lies_beyond_the_jakes_band():
    h = gains(200_000, doppler=0.01)[:, 0]
    frequencies, density = signal.welch(
        h, window="blackmanharris", nperseg=16384, return_onesided=False, detrend=False
    )
    assert density[np.abs(frequencies) > 0.011].sum() < 1e-5 * density.sum()


@pytest.mark.parametrize("k_factor", [0, 4])
def test_envelope_is_rayleigh_or_rician(k_factor):
    envelope = np.abs(gains(200_000, doppler=0.4, spectrum="gaussian", k_factor=k_factor)[::5, 0])
    theory = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(envelope, theory.cdf).pvalue > 1e-4


def test_rural_profile_has_its_steady_ray():
    rate, doppler, count = 1e7, 1e6, 100_000
    taps = gains(count, profile="ra6", samp_rate=rate, doppler=doppler)
    ray = np.exp(2j * np.pi * 0.7 * doppler / rate * np.arange(count))
    steady = np.abs(ray.conj() @ taps / count) ** 2 / np.mean(np.abs(taps) ** 2, axis=0)
    assert steady[0] == pytest.approx(0.83, abs=0.015)
    assert steady[1:].max() < 0.005


def test_paths_and_links_are_independent_with_the_powers_given():
    settings = {"powers_db": (0, -6), "doppler": 0.2, "receivers": 2, "power": 5}
    taps = channels.fade(np.zeros((100_000, 2)), **settings).taps.reshape(100_000, -1)
    powers = np.tile(5 * np.array([1, 10**-0.6]) / (1 + 10**-0.6), 4)
    unit = taps.astype(complex) / np.sqrt(powers)
    assert np.abs(unit.conj().T @ unit / len(unit) - np.eye(8)).max() < 0.04
    assert np.abs(unit.T @ unit / len(unit)).max() < 0.04  # Circular.


@pytest.mark.parametrize(
    "fading", [{}, {"doppler": 0.01}, {"doppler": 0.01, "spectrum": "gaussian"}, {"ar": PAPER_AR}]
)
def test_each_burst_starts_stationary_and_independent(fading):
    bursts = gains(6000 * 20, burst_length=20, **fading).reshape(6000, 20)
    assert np.mean(np.abs(bursts) ** 2, axis=0) == pytest.approx(1, abs=0.06)
    assert abs(np.mean(bursts[:-1, -1].conj() * bursts[1:, 0])) < 0.05
    assert np.mean(bursts[:, 0].conj() * bursts[:, 1]).real > 0.9


def test_static_fading_holds_one_draw():
    taps = gains(2000, taps=3, seed=5)
    assert np.all(taps == taps[0])
    assert np.all(taps[0] != gains(1, taps=3, seed=6)[0])


@pytest.mark.parametrize("sps", [1, 2])
def test_the_mimo_papers_channel_wanders_at_its_drive(sps):
    settings = {"ar": (1 - 1e-5,), "drive_variance": 1e-4, "power": 2, "burst_length": 300 * sps}
    sent = np.zeros((100 * 300 * sps, 2))
    taps = channels.fade(sent, taps=2, receivers=3, sps=sps, **settings).taps
    frames = taps[::sps, :, :, ::sps].reshape(100, 300, -1)
    assert np.mean(np.abs(frames[:, 0]) ** 2) == pytest.approx(1, abs=0.12)
    drive = frames[:, 1:] - (1 - 1e-5) * frames[:, :-1]
    assert np.mean(np.abs(drive) ** 2) == pytest.approx(1e-4, rel=0.01)


def test_a_new_doppler_changes_the_speed_without_a_jump():
    channel = channels.FadingChannel(doppler=0.001)
    slow = channel.process(np.zeros(1000)).taps[:, 0]
    channel.set_doppler(0.01)
    fast = channel.process(np.zeros(400_000)).taps[:, 0]
    steps = np.abs(np.diff(np.r_[slow, fast]))
    assert steps[:2000].max() < 0.2
    assert np.sqrt(np.mean(steps[2000:] ** 2)) == pytest.approx(np.pi * 2**0.5 * 0.01, rel=0.05)


@pytest.mark.parametrize(
    ("kind", "part"), [("gaussian", stats.norm(scale=2**0.5)), ("laplace", stats.laplace(scale=1))]
)
def test_noise_is_white_with_its_distribution(kind, part):
    drawn = noise(noise=kind, noise_variance=4)
    assert np.abs(correlation(drawn, [0, 1, 2, 256]) - [4, 0, 0, 0]).max() < 0.04
    assert abs(np.mean(drawn**2)) < 0.04
    assert stats.kstest(drawn.view(float)[:100_000], part.cdf).pvalue > 1e-4


def test_gaussian_noise_has_its_tail():
    beyond = np.sum(np.abs(noise(4_000_000, noise_variance=1)) ** 2 > 10)
    assert beyond == pytest.approx(4e6 * np.exp(-10), rel=0.3)


def test_impulses_stand_above_the_floor():
    power = np.abs(noise(noise="mixture", snr_db=20, impulse_probability=0.01, impulse_db=25)) ** 2
    for level in (0.01, 0.2, 3):
        expected = 0.99 * np.exp(-level / 0.01) + 0.01 * np.exp(-level / 10**0.5)
        assert np.mean(power > level) == pytest.approx(expected, rel=0.1)


def test_each_receiver_has_its_own_noise_against_all_transmitters():
    faded = channels.fade(np.zeros((100_000, 2)), receivers=2, snr_db=0, true_taps=False)
    covariance = faded.samples.conj().T.astype(complex) @ faded.samples / 100_000
    assert np.abs(covariance - 2 * np.eye(2)).max() < 0.03


@pytest.mark.parametrize("sps", [1, 4])
def test_bpsk_has_the_rayleigh_error_rate_at_its_es_n0(sps):
    symbols = pfeq.modulate(np.random.default_rng(1).integers(0, 2, 200_000), "bpsk")
    sent = 3 * np.repeat(symbols, sps)
    faded = channels.fade(sent, sps=sps, signal_power=9, snr_db=7, doppler=0.05 / sps)
    matched = (faded.samples * faded.taps[:, 0].conj()).reshape(-1, sps).sum(axis=1)
    snr = 10**0.7
    expected = (1 - np.sqrt(snr / (1 + snr))) / 2
    assert np.mean(matched.real * symbols.real < 0) == pytest.approx(expected, rel=0.07)
