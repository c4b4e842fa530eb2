# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding frames by their known symbols, over start, carrier and multipath delay.

Known symbols are correlated in pieces that are short enough for the channel to hold still. Each
piece's correlation is taken as a share of the power under it, so no threshold depends on a level.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from .. import _native
from ..waveforms import SYNC_SPAN, Waveform
from ._baseband import Baseband, Reals, phasor, power
from ._modes import REACH, TAIL, Pulse

_SCAN = 4096
# Noise makes one candidate in this many trials.
_TRIALS_PER_CANDIDATE = 1e5
_MAX_PATHS = 4
_NEIGHBOURS = 32


@dataclass(frozen=True)
class Sighting:
    """How well the samples at some place match a frame. Scores are -log P(noise does as well)."""

    start: int
    """The sample at which the first symbol peaks, by the strongest path."""
    frequency: float
    score: float
    share: float
    """How much of the power under the known symbols they explain."""
    by_delay: Reals
    """The match at each delay from the place that was examined; noise gives about 1 a piece."""


def _pieces(known: Reals) -> list[tuple[int, int]]:
    """The stretches of known symbols nearest to the densest one, as (first, last + 1)."""
    places, pieces = np.flatnonzero(known), []
    while len(places):
        inside = np.searchsorted(places, places[0] + SYNC_SPAN)
        pieces.append((int(places[0]), int(places[inside - 1]) + 1))
        places = places[inside:]
    counts = [np.count_nonzero(known[low:high]) for low, high in pieces]
    best = int(np.argmax(counts))
    return [
        piece
        for piece, count in zip(pieces, counts, strict=True)
        if count >= min(8, counts[best]) and -200 <= piece[0] - pieces[best][0] <= 700
    ]


class Finder:
    def __init__(self, waveform: Waveform, pulse: Pulse, max_offset: float) -> None:
        self._pulse = pulse
        known = np.nan_to_num(waveform.known)
        pieces = _pieces(power(known))
        self.first, self.last = pieces[0][0], pieces[-1][1]
        """The symbols of a frame that it is found by."""
        self.reach = min(REACH, waveform.length - 2)
        used = np.zeros(len(known), np.complex64)
        for low, high in pieces:
            used[low:high] = known[low:high]
        self._known = used[self.first : self.last]
        self._mask = (self._known != 0).astype(np.complex64)
        self._edges = np.array([low for low, _ in pieces] + [self.last]) - self.first
        self._energies = np.add.reduceat(power(self._known), self._edges[:-1])[:, None]
        self._counts = np.add.reduceat(self._mask.real, self._edges[:-1])[:, None]
        self.known_count = int(self._counts.sum())

        longest = max(high - low for low, high in pieces)
        self._step = 1 / (1.5 * longest)
        self._prepare_scan(max_offset)
        # Short blocks, to be turned by each trial frequency and then summed into their pieces.
        self._blocks = np.union1d(self._edges, np.arange(0, len(self._known), longest // 12 + 1))
        self._block_of_piece = np.searchsorted(self._blocks, self._edges[:-1])
        self._block_times = (self._blocks[:-1] + self._blocks[1:] - 1) / 2
        self._trials = np.linspace(-1, 1, 17) * self._step
        self._turns = phasor(-np.outer(self._trials, self._block_times))

    def _prepare_scan(self, max_offset: float) -> None:
        counts = self._counts[:, 0]
        best = np.argsort(-counts, kind="stable")[:3]
        best = best[counts[best] > counts.max() / 2]
        extent = 2 * self._edges[best.max() + 1]
        self.scan_length = (_SCAN - extent) // _NEIGHBOURS * _NEIGHBOURS
        templates = np.zeros((len(best), _SCAN), np.complex64)
        for row, piece in zip(templates, best, strict=True):
            low, high = self._edges[piece : piece + 2]
            row[2 * low : 2 * high : 2] = self._known[low:high]
        weights = np.sqrt(counts[best, None] / self._energies[best])
        self._templates = (np.conj(fft.fft(templates)) * weights).astype(np.complex64)
        self._masks = np.conj(fft.rfft(templates != 0))
        side = int(np.ceil(max_offset / self._step - 0.5))
        self._shifts = np.rint(np.arange(-side, side + 1) * self._step * _SCAN / 2).astype(int)
        total, level = (
            counts[best].sum(),
            special.gammainccinv(len(best), 1 / _TRIALS_PER_CANDIDATE),
        )
        self._threshold = -total * np.expm1(-level / total)

    def needed_to_scan(self, start: int) -> int:
        """How far the stream must reach for `scan`, and for `examine` on what it finds."""
        return max(start + 2 * self.first + _SCAN + TAIL, self.needed(start + self.scan_length))

    def needed(self, start: int) -> int:
        return start + 2 * self.last + REACH + TAIL

    def scan(self, stream: Baseband, start: int) -> list[tuple[int, float]]:
        """Likely starts, from `start` for `scan_length` samples, each with its frequency."""
        low = start + 2 * self.first
        matched = self._pulse.matched(stream.stretch(low - TAIL, low + _SCAN + TAIL).samples)
        energies = fft.irfft(fft.rfft(power(matched).astype(float)) * self._masks)
        inverses = 1 / (energies[:, : self.scan_length] + 1e-7 * energies.max() + 1e-20)
        spectrum = fft.fft(matched)
        shifted = sliding_window_view(np.tile(spectrum, 2), _SCAN)[self._shifts % _SCAN]
        match = np.zeros((len(shifted), self.scan_length), np.float32)
        for template, inverse in zip(self._templates, inverses.astype(np.float32), strict=True):
            correlation = fft.ifft(shifted * template, overwrite_x=True)
            match += power(correlation[:, : self.scan_length]) * inverse
        best = match.max(axis=0).reshape(-1, _NEIGHBOURS)
        peaks = best.max(axis=1)
        nearby = sliding_window_view(np.pad(peaks, 1), 3).max(axis=1)
        groups = np.flatnonzero((peaks > self._threshold) & (peaks >= nearby))
        places = groups * _NEIGHBOURS + best[groups].argmax(axis=1)
        frequencies = self._shifts[match[:, places].argmax(axis=0)] * 2 / _SCAN
        return list(zip((start + places).tolist(), frequencies.tolist(), strict=True))

    def examine(self, stream: Baseband, start: int, frequency: float) -> Sighting:
        """The best match within `reach` of `start`, and near `frequency`."""
        delays, margin = 2 * self.reach + 1, self.reach + TAIL
        low = start + 2 * self.first
        samples = stream.stretch(low - margin, start + 2 * self.last + margin).samples
        matched = self._pulse.matched(samples * phasor(-frequency / 2 * np.arange(len(samples))))
        blocks = _native.correlate_blocks(matched, self._known, self._blocks, delays)
        blocks = blocks.reshape(-1, delays)
        under = _native.correlate_blocks(power(matched), self._mask, self._edges, delays)
        under = under.real.reshape(-1, delays)
        under = under + 1e-7 * under.max() + 1e-20

        strongest = np.argsort(power(self._by_piece(blocks)).sum(axis=0))[-4:]
        turned = self._by_piece(blocks[:, None, strongest] * self._turns.T[:, :, None])
        offset = _peak(self._trials, power(turned).sum(axis=(0, 2)))
        pieces = self._by_piece(blocks * phasor(-offset * self._block_times)[:, None])
        shares = np.minimum(power(pieces) / (under * self._energies), 0.999)
        # In white noise this is exponential with a mean of 1. A tone, or noise of a narrow band,
        # matches at every delay alike, and that is divided out.
        by_delay = (-(self._counts - 1) * np.log1p(-shares)).sum(axis=0)
        by_delay /= max(1, np.sort(by_delay)[delays // 3] / len(pieces))
        paths, score = self._paths(by_delay)
        share = float((shares[:, paths] * self._counts).sum() / self.known_count)
        return Sighting(start + paths[0] - self.reach, frequency + offset, score, share, by_delay)

    def _by_piece(self, blocks: np.ndarray) -> np.ndarray:
        return np.add.reduceat(blocks, self._block_of_piece)

    def _paths(self, by_delay: Reals) -> tuple[list[int], float]:
        """The delays that together are least like noise, and their score."""
        rest, paths, matches = by_delay.copy(), [], []
        for _ in range(_MAX_PATHS):
            paths.append(int(rest.argmax()))
            matches.append(rest[paths[-1]])
            rest[max(paths[-1] - 1, 0) : paths[-1] + 2] = 0
        number = np.arange(1, _MAX_PATHS + 1)
        # Each path after the first had the pick of all the delays.
        scores = self.score(np.cumsum(matches), number) - (number - 1) * np.log(len(by_delay))
        return paths[: scores.argmax() + 1], float(scores.max())

    def score(self, match: Reals, paths: np.ndarray | int) -> Reals:
        """-log P(noise reaches `match`, summed over this many paths), by Chernoff's bound."""
        terms = paths * len(self._counts)
        ratio = np.maximum(match / terms, 1)
        return terms * (ratio - 1 - np.log(ratio)) + np.log1p((ratio - 1) * np.sqrt(terms))


def _peak(places: Reals, values: Reals) -> float:
    """The top of the parabola through the highest value and its neighbours."""
    i = min(max(int(values.argmax()), 1), len(values) - 2)
    before, at, after = values[i - 1 : i + 2].tolist()
    bend = 2 * at - before - after
    shift = min(max((after - before) / (2 * bend), -1), 1) if bend > 0 else 0
    return float(places[i] + shift * (places[1] - places[0]))
