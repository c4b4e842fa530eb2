# SPDX-License-Identifier: GPL-3.0-or-later
"""Detecting data through a fitted channel, and how far that can be done."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ._baseband import Reals, Samples, power
from ._span import MARGIN, Detection, Span
from ._window import Fit, pairs

_TOLERANCE = 0.04  # The channel's error that decisions can stand, by the points' least distance.
_USUAL_ERRORS, _BLIND_USUAL_ERRORS = 2, 1.5  # Or so many times its error at the known symbols.
_BLIND_STEP, _BLIND_CARE = 128, 10  # In a long gap, steps are this short, and so much stricter.
_UNEQUAL_PRECISION = 0.25  # A Gaussian in place of points of several sizes would bias them.
_LAG, _LOST_IN_NOISE = 48, 0.05
_PERIOD, _RUN, _ALIKE = 8, 32, 0.85  # One byte over and over has a period that divides 8.


def too_vague(span: Span, fit: Fit, step: int) -> NDArray[np.intp]:
    """The data whose channel is too uncertain yet, going forwards (1) or backwards (-1)."""
    symbols, points = slice(fit.window.low, fit.window.high), span.waveform.alphabet.points
    distances = power(points[:, None] - points)
    tolerance = _TOLERANCE * distances[distances > 0].min()
    error, strength = fit.by_symbol(fit.uncertainty)[::step], fit.by_symbol(fit.strength)[::step]
    seen = span.means[symbols][::step] != 0
    if not seen.any():
        return np.flatnonzero(seen)
    usual = np.median(error[seen])
    # Waiting for an error below the noise takes many small steps, and mends no decision.
    vague = error > tolerance * fit.modes.power + _USUAL_ERRORS * usual + fit.noise
    # In a short gap between known symbols, wrong decisions are mended later. In a long one
    # they mislead all that follow, so it is crossed in small steps, and smaller in a fade.
    edges = np.flatnonzero(np.diff(seen, prepend=True, append=True)).reshape(-1, 2)
    for low, high in edges[np.diff(edges)[:, 0] > _BLIND_STEP]:
        if high == len(seen) or high - low > 2 * _BLIND_STEP:
            allowed = tolerance / _BLIND_CARE * strength[low:high] + _BLIND_USUAL_ERRORS * usual
            vague[low:high] = error[low:high] > allowed
            vague[low + _BLIND_STEP : high] = True
    vague[: seen.argmax()] = False  # Nothing is gained by waiting for what lies behind.
    return symbols.start + np.flatnonzero(vague[::step] & span.is_data[symbols])


def detect(span: Span, fit: Fit, start: int, stop: int, particles: int) -> Detection | None:
    """The data from `start` to `stop`, if there are any."""
    alphabet = span.waveform.alphabet
    # The symbols that follow take part as Gaussians, and are not searched.
    end = min(stop + len(fit.modes.profile), fit.window.high)
    places = start + np.flatnonzero(span.searched[start:end])
    wanted = places[: np.searchsorted(places, min(stop, span.size - MARGIN))]
    if not (data := span.is_data[wanted]).any():
        return None
    sizes = power(alphabet.points)
    equal = np.ptp(sizes) < 1e-3
    real = alphabet.real
    precision = (1 if equal else _UNEQUAL_PRECISION) / (2 if real else 1)
    samples, taps = _native.make_causal(*(*linear_model(span, fit, places, real), precision))
    taps = taps.reshape(len(places), -1)
    count, known = len(wanted), span.references[wanted]
    means, llr = _search(alphabet, samples[:count], taps[:count], known, particles)
    if alphabet.differential:  # The search did not see what its first symbol stepped from.
        llr[0] = span.llr[wanted[0]]
    means = means[data] * span.factors[wanted[data]]
    energies = 1.0 if equal else sizes[power(means[:, None] - alphabet.points).argmin(axis=1)]
    variances = np.maximum(energies - power(means), 0)
    return Detection(wanted[data], means, variances, llr[data], _repetitive(means))


def linear_model(span: Span, fit: Fit, places: NDArray[np.intp], real: bool) -> tuple[Any, ...]:
    """The samples, the channel and the unknown symbols at `places`, as the kernels take them."""
    window, own = fit.window, places - fit.window.low
    symbols = slice(window.low, window.high)
    fixed, unseen = span.means[symbols].copy(), span.unseen[symbols].copy()
    fixed[own] = unseen[own] = 0
    others = span.interference(window, fit.modes, unseen) * span.level[fit.rows]
    weights = span.weights(fit.rows, fit.noise + fit.uncertainty + others)
    heard = window.samples[pairs(fit.rows).start - 2 * window.rows.start :][: 2 * len(weights)]
    channel = heard, weights, fixed, fit.modes.shapes, fit.spacing, fit.gains
    return *channel, own, span.factors[places], real


def _search(
    alphabet: _native.Alphabet, samples: Samples, taps: Samples, known: np.ndarray, particles: int
) -> tuple[Samples, Reals]:
    energies = power(taps[:: len(taps) // 64 + 1]).mean(axis=0)
    later = np.cumsum(energies[::-1])[::-1]
    # Survivors merge once they differ only in taps that are lost in the noise.
    depth = max(int(np.count_nonzero(later > _LOST_IN_NOISE)) - 1, 1 + alphabet.differential)
    tracking = _native.KnownTaps(np.sqrt(energies).tolist(), 1.0)
    config = _native.FilterConfig(alphabet, tracking, 1, particles, _LAG)
    engine = _native.make_equalizer(config, _native.SurvivorSearch(depth, False))
    results = _native.Results()
    results.diagnostics = False
    engine.process(results, samples, known, taps)
    engine.finish(results)
    means, llr = results.take(engine.shape)[:2]
    return means, llr.reshape(len(means), -1)


def _repetitive(symbols: Samples) -> NDArray[np.bool_]:
    if len(symbols) < _RUN:
        return np.zeros(len(symbols), bool)
    turns = np.cumsum(symbols[_PERIOD:] * symbols[:-_PERIOD].conj())
    energies, long, short = np.cumsum(power(symbols), dtype=float), _RUN - 1, _RUN - 1 - _PERIOD
    least = _ALIKE * short / long * (energies[long:] - energies[:-long])
    return np.convolve(np.abs(turns[short:] - turns[:-short]) > least, np.ones(_RUN)) > 0
