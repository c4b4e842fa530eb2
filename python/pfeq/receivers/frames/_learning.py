# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fit teaches about the next: snapshots of the impulse response, and the carrier."""

import numpy as np

from ... import _native
from ._baseband import power
from ._modes import REACH, Snapshots
from ._span import Span
from ._window import LEAD_ROWS, Carrier, Fit, Window

_STILL_CYCLES, _BLOCKS, _FIRST_BLOCK = 0.05, (32, 256), 96  # The channel holds still in a block.
_LEAST_ENERGY, _LEAST_SHARE = 4, 0.02  # Of all blocks, and of one beside the fullest.
_SIDE_LOBES, _FITTED_SIDE_LOBES = 0.15, 1e-5  # They go once the strong paths are fitted.
_MOST_WEIGHT = 4  # Times the median, so that no stretch sets the carrier alone.
_TREND_ROWS = 400  # Over a smaller RMS span, fading would pass for drift.


def snapshots(span: Span, window: Window, fit: Fit | None) -> Snapshots | None:
    """None if too few symbols were heard to say anything of the channel."""
    symbols, count = slice(window.low, window.high), window.high - window.low
    length = int(np.clip(_STILL_CYCLES / span.doppler, *_BLOCKS)) if span.doppler else _FIRST_BLOCK
    edges = np.append(np.arange(0, count, length), count)
    reach = min(REACH, span.waveform.length - 2)
    delays = 2 * window.centre + np.arange(-reach, reach + 1)
    rows = slice(window.rows.start + LEAD_ROWS, window.rows.stop - LEAD_ROWS)
    trust = span.live[rows] / span.excess[rows] ** 0.5
    trust[span.repetitive[symbols]] = 0
    energies = power(span.means[symbols]) * trust
    sizes = np.add.reduceat(energies + span.variances[symbols] * trust, edges[:-1])
    if sizes.sum() < _LEAST_ENERGY:
        return None
    matched = fit.matched if fit else span.pulse.matched_in_place(window.samples)
    matched = matched[2 * LEAD_ROWS - reach :]
    sums = _native.correlate_blocks(matched, span.means[symbols] * trust, edges, len(delays))
    sums = sums.reshape(-1, len(delays)).astype(complex)
    if fit:  # The residual lacks what the modes explained, so put that back.
        gains = fit.gains_at((edges[:-1] + edges[1:]) / 2 + fit.modes.centre)
        gains = gains * np.add.reduceat(energies, edges[:-1])[:, None]
        sums += gains @ fit.modes.responses(span.pulse, delays)
    used = sizes > _LEAST_SHARE * sizes.max()
    total = sizes[used].sum()
    errors = _native.correlate_blocks(power(matched), energies * trust, [0, count], len(delays))
    noise = np.maximum(errors.real / total, span.noise / 4) * used.sum() / total
    floor = _FITTED_SIDE_LOBES if fit else _SIDE_LOBES
    return Snapshots(delays, sums[used] / np.sqrt(sizes[used, None] * total), noise, floor)


def followed_carrier(fit: Fit) -> Carrier:
    """Takes the gains' mean turning, and in a long window its trend, for the carrier's."""
    frequency, drift, row = fit.window.carrier
    turns = (fit.gains[1:] * fit.gains[:-1].conj()).sum(axis=1)
    rows, sizes = (np.arange(len(turns)) + 0.5) * fit.spacing, np.abs(turns)
    # Far from any symbol that it has seen, the smoother only coasts.
    weights = sizes / np.interp(rows, np.arange(len(fit.uncertainty)), fit.uncertainty)
    most = np.median(weights) * _MOST_WEIGHT * sizes / (sizes.mean() + 1e-30)
    weights = np.minimum(weights, most)
    if not (total := weights.sum()) > 0:
        return fit.window.carrier
    errors, times = np.angle(turns) / (2 * np.pi * fit.spacing), rows + fit.rows.start - row
    middle = weights @ times / total
    mean, spread = weights @ errors / total, weights @ (times - middle) ** 2 / total
    trend = weights @ (errors * (times - middle)) / total / spread if spread > _TREND_ROWS**2 else 0
    return Carrier(frequency + float(mean - trend * middle), drift + float(trend), row)
