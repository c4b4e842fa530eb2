# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated links in plain NumPy, independent of the module's own fading channel."""

from dataclasses import dataclass

import numpy as np
from gnuradio import pfeq
from scipy.signal import lfilter

PAPER_AR = (1.9602, -0.9701)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def ar_taps(rng, count, taps, ar=PAPER_AR):
    """(count, taps) of equal power, 1 in all."""
    denominator, settle = np.r_[1, -np.array(ar)], 20000
    gain = np.linalg.norm(lfilter([1], denominator, np.r_[1, np.zeros(settle)]))
    faded = lfilter([1], denominator, gaussian(rng, count + settle, taps), axis=0)
    return faded[settle:] / gain / np.sqrt(taps)


def jakes_taps(rng, count, taps, doppler, waves=32):
    """Sums of sinusoids, worked out on a coarse grid and interpolated."""
    stride = max(1, int(0.004 / max(doppler, 1e-9)))
    grid = np.arange(0, count + stride, stride)
    columns = []
    for _ in range(taps):
        angles = np.pi * (np.arange(waves) + rng.random(waves)) / waves
        coarse = sum(
            np.exp(2j * np.pi * (doppler * np.cos(angle) * grid + rng.random())) for angle in angles
        )
        columns.append(np.interp(np.arange(count), grid, coarse))
    return np.transpose(columns) / np.sqrt(waves * taps)


@dataclass
class Link:
    bits: np.ndarray
    symbols: np.ndarray
    taps: np.ndarray
    samples: np.ndarray
    noise_variance: float

    def error_rate(self, result, skip=100):
        return np.mean(result.bits[skip:] != self.bits[skip:])


def send(rng, taps, snr_db, modulation="dbpsk", sps=1):
    """Random data through (symbols, taps * sps), laid out as Result.channel is."""
    count, length = len(taps), taps.shape[1] // sps
    bits = rng.integers(0, 2, count * pfeq.modulation.alphabet(modulation).bits_per_symbol)
    symbols = pfeq.modulate(bits, modulation)
    padded = np.r_[np.zeros(length - 1), symbols]
    regressors = np.lib.stride_tricks.sliding_window_view(padded, length)[:, ::-1]
    clean = np.einsum("kip,ki->kp", taps.reshape(count, length, sps), regressors).ravel()
    noise_variance = 10 ** (-snr_db / 10)
    samples = clean + np.sqrt(noise_variance) * gaussian(rng, count * sps)
    return Link(bits, symbols, taps, samples.astype(np.complex64), noise_variance)


def fixed_link(taps, count, snr_db, modulation="bpsk", sps=1, seed=1):
    """`send` through taps that stand still."""
    return send(np.random.default_rng(seed), np.tile(taps, (count, 1)), snr_db, modulation, sps)
