# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding frames by their known symbols, over start, carrier and multipath delay.

Known symbols are correlated in pieces that are short enough for the channel to hold still. Each
piece's correlation is taken as a share of the power under it, so no threshold depends on a level.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from ... import _native
from ..waveforms import SYNC_SPAN
from ._baseband import Baseband, Reals, Samples, peak, phasor, power
from ._modes import REACH, TAIL, Pulse

_SCAN = 4096
_TRIALS_PER_CANDIDATE = 1e5  # Noise makes one candidate in this many trials.
_MAX_PATHS = 4
# How many symbols after the densest known ones a Matcher looks, usually and at most.
_NEAR, FARTHEST = 700, 4096
_NEIGHBOURS = 32


@dataclass(frozen=True)
class Look:
    """How well the samples match consecutive frames."""

    frequency: float
    by_delay: Reals
    """(frames, delays): the match at each delay; noise gives about 1 for each piece."""
    shares: Reals  # (frames, delays): how much of the power under the known symbols they explain.
    levels: Reals  # The power in each frame; in the last, only as far as it is matched.


@dataclass(frozen=True)
class Sighting:
    """The best match near some place. Scores are -log P(noise does as well)."""

    start: int  # The sample at which the first symbol peaks, by the strongest path.
    frequency: float
    score: float
    share: float
    profile: Reals  # The match at each delay from `start`.


def _pieces(known: Reals, extent: int) -> list[tuple[int, int]]:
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
        if count >= min(8, counts[best]) and -200 <= piece[0] - pieces[best][0] <= extent
    ]


class Matcher:
    """Compares a place in the stream with a frame's symbols, which are 0 where unknown.

    It takes those around the preamble. If `thorough`, it takes the probes far beyond them too.
    If `narrow`, the carrier is known too well for their gaps to mislead.
    """

    def __init__(
        self, known: Samples, pulse: Pulse, thorough: bool = False, narrow: bool = False
    ) -> None:
        self.pulse, pieces = pulse, _pieces(power(known), FARTHEST if thorough else _NEAR)
        self.first, self.last = pieces[0][0], pieces[-1][1]
        """The symbols of a frame that it is found by."""
        self.reach = min(REACH, len(known) - 2)
        self.known = np.zeros(len(known), np.complex64)  # One frame's worth, from `first` on.
        for low, high in pieces:
            self.known[low - self.first : high - self.first] = known[low:high]
        self.edges = np.array([low for low, _ in pieces] + [self.last]) - self.first
        self.energies = np.add.reduceat(power(self.known), self.edges[:-1])
        self.counts = np.add.reduceat(self.known != 0, self.edges[:-1], dtype=np.float32)
        longest = max(high - low for low, high in pieces)
        self.step = 1 / (1.5 * longest)  # Half this error in frequency loses 1.6 dB.
        # Known symbols with gaps between them match almost as well at other carriers, as far off
        # as their runs allow. All of those are tried.
        runs = np.flatnonzero(np.diff(self.known != 0, prepend=False, append=False))
        lengths = np.diff(runs)[::2]
        run = min(max(int(np.median(lengths) if thorough else lengths.max()), 8), longest)
        side = 8 if narrow else 8 * longest // run
        self._trials = np.arange(-side, side + 1) * self.step / 8
        # Short blocks, to be turned by each trial frequency and then summed into their pieces.
        firsts = np.arange(0, self.edges[-1], run // 8 + 1)
        filled = np.logical_or.reduceat(self.known != 0, firsts)
        self._blocks = np.union1d(self.edges, firsts[filled])
        self._block_of_piece = np.searchsorted(self._blocks, self.edges[:-1])
        self._block_times = self._blocks[:-1] + run // 8 / 2
        self._turns = phasor(-np.outer(self._block_times, self._trials))

    def needed(self, start: int) -> int:
        """How far the stream must reach for a frame at `start` to be looked at."""
        return start + 2 * self.last + REACH + TAIL

    def look(self, stream: Baseband, start: int, frequency: float, frames: int = 1) -> Look:
        """At every delay within `reach`, and the best carrier near `frequency`."""
        delays, length = 2 * self.reach + 1, len(self.known)
        end = (frames - 1) * length + self.edges[-1]
        low = start + 2 * self.first
        matched = self._matched(stream, low - self.reach, low + 2 * end + self.reach, frequency)

        def correlated(values: np.ndarray, symbols: Samples, edges: np.ndarray) -> np.ndarray:
            every = np.append(np.arange(frames)[:, None] * length + edges[:-1], end)
            sums = _native.correlate_blocks(values, np.tile(symbols, frames), every, delays)
            return sums.reshape(frames, -1, delays)

        blocks = correlated(matched, self.known, self._blocks)
        powers = power(matched)
        under = correlated(powers, self.known != 0, self.edges).real
        under = under + 1e-7 * under.max() + 1e-20
        strongest = np.argsort(power(self._by_piece(blocks)).sum(axis=(0, 1)))[-4:]
        turned = self._by_piece(blocks[:, :, strongest, None] * self._turns[:, None])
        offset = peak(self._trials, power(turned).sum(axis=(0, 1, 2)))
        pieces = self._by_piece(blocks * phasor(-offset * self._block_times)[:, None])
        shares = np.minimum(power(pieces) / (under * self.energies[:, None]), 0.999)
        # In white noise this is exponential with a mean of 1. A tone, or noise of a narrow band,
        # matches at every delay alike, and that is divided out.
        by_delay = (1 - self.counts) @ np.log1p(-shares)
        by_delay /= np.maximum(1, np.sort(by_delay)[:, delays // 3, None] / len(self.counts))
        levels = np.add.reduceat(powers, self.reach + 2 * length * np.arange(frames))
        shares = self.counts @ shares / self.counts.sum()
        return Look(frequency + offset, by_delay, shares, levels)

    def examine(self, stream: Baseband, start: int, frequency: float) -> Sighting:
        look = self.look(stream, start, frequency)
        paths, score = self._paths(look.by_delay[0])
        shift, share = paths[0] - self.reach, float(look.shares[0, paths].sum())
        return Sighting(
            start + shift, look.frequency, score, share, shifted(look.by_delay[0], shift)
        )

    def together(self, by_delay: Reals) -> float:
        """The score of all the frames in a look, if they came by the same paths."""
        return self._paths(by_delay.sum(axis=0), len(by_delay))[1]

    def match_patterns(
        self,
        stream: Baseband,
        start: int,
        frequency: float,
        patterns: Samples,
        frames: int,
        paths: Reals,
    ) -> Reals:
        """(frames, places, patterns): how well each of `patterns` fits, laid end to end.

        `paths` has a weight for each delay.
        """
        symbols, size = frames * len(self.known), patterns.shape[1]
        matched = self._matched(
            stream, start - self.reach, start + 2 * symbols + self.reach, frequency
        )
        edges = np.arange(0, symbols + 1, size)
        levels = np.add.reduceat(power(matched)[self.reach :][: 2 * symbols], 2 * edges[:-1])
        matches = [
            power(_native.correlate_blocks(matched, np.resize(each, symbols), edges, len(paths)))
            for each in patterns
        ]
        shares = np.reshape(matches, (len(patterns), -1, len(paths))) @ paths / (levels + 1e-9)
        return shares.T.reshape(frames, -1, len(patterns))

    def best_start(self, stream: Baseband, first: int, last: int, frequency: float) -> int:
        """Of all the starts from `first` to `last`, the one that matches best."""
        matched = self._matched(stream, first + 2 * self.first, last + 2 * self.last, frequency)
        starts = last - first + 1
        sums = _native.correlate_blocks(matched, self.known, self.edges, starts)
        # Plain powers, so that the strong stretches of a fading signal count most.
        return first + int((1 / self.energies @ power(sums).reshape(-1, starts)).argmax())

    def _matched(self, stream: Baseband, start: int, stop: int, frequency: float) -> Samples:
        samples = stream.stretch(start - TAIL, stop + TAIL).samples
        carrier = phasor(-frequency / 2 * np.arange(len(samples)))
        return self.pulse.matched(np.multiply(samples, carrier))

    def _by_piece(self, blocks: np.ndarray) -> np.ndarray:
        return np.add.reduceat(blocks, self._block_of_piece, axis=1)

    def _paths(self, by_delay: Reals, frames: int = 1) -> tuple[list[int], float]:
        """The delays that together are least like noise, and their score."""
        rest, paths, matches = by_delay.copy(), [], []
        for _ in range(_MAX_PATHS):
            paths.append(int(rest.argmax()))
            matches.append(rest[paths[-1]])
            rest[max(paths[-1] - 1, 0) : paths[-1] + 2] = 0
        number = np.arange(1, _MAX_PATHS + 1)
        # Each path after the first had the pick of all the delays.
        scores = self.score(np.cumsum(matches), number * frames) - (number - 1) * np.log(
            len(by_delay)
        )
        return paths[: scores.argmax() + 1], float(scores.max())

    def score(self, match: Reals, paths: np.ndarray | int) -> Reals:
        """-log P(noise reaches `match`, summed over this many paths), by Chernoff's bound."""
        terms = paths * len(self.counts)
        ratio = np.maximum(match / terms, 1)
        return terms * (ratio - 1 - np.log(ratio)) + np.log1p((ratio - 1) * np.sqrt(terms))

    def scores_by(self, profile: Reals, by_delay: Reals) -> Reals:
        """The score of each frame in `by_delay`, if it came by the same paths as `profile`."""
        usual = np.convolve(profile > profile.max() / 4, np.ones(3), "same") > 0
        match = by_delay[:, usual].max(axis=1)
        scores = self.score(match, 1) - np.log(usual.sum() / 2)
        return np.where(match > by_delay.max(axis=1) / 3, scores, 0)


class Scanner:
    """Tries the densest pieces of a Matcher at every start and carrier, to suggest places."""

    def __init__(self, matcher: Matcher, max_offset: float) -> None:
        self._matcher, counts = matcher, matcher.counts
        best = np.argsort(-counts, kind="stable")[:3]
        best = best[counts[best] > counts.max() / 2]
        if counts[best].min() > 80:  # Two find all that is worth receiving, best if far apart.
            best = np.unique([best.min(), best.max()])
        self.length = (_SCAN - 2 * int(matcher.edges[best.max() + 1])) // _NEIGHBOURS * _NEIGHBOURS
        """How many starts one scan covers."""
        templates = np.zeros((len(best), _SCAN), np.complex64)
        for row, piece in zip(templates, best, strict=True):
            low, high = matcher.edges[piece : piece + 2]
            row[2 * low : 2 * high : 2] = matcher.known[low:high]
        weights = np.sqrt(counts[best] / matcher.energies[best])[:, None]
        self._templates = (np.conj(fft.fft(templates)) * weights).astype(np.complex64)
        self._masks = np.conj(fft.rfft(templates != 0))
        side = int(np.ceil(max_offset / matcher.step - 0.5))
        self._shifts = np.rint(np.arange(-side, side + 1) * matcher.step * _SCAN / 2).astype(int)
        total = counts[best].sum()
        level = special.gammainccinv(len(best), 1 / _TRIALS_PER_CANDIDATE)
        # Few symbols never explain much: between two samples, a fifth of their power is lost.
        self._threshold = total * min(-np.expm1(-level / total), 0.45)

    def needed(self, start: int) -> int:
        """How far the stream must reach for `scan`, and for a look at what it finds."""
        own = start + 2 * self._matcher.first + _SCAN + TAIL
        return max(own, self._matcher.needed(start + self.length + REACH))

    def scan(self, stream: Baseband, start: int) -> list[tuple[int, float, float]]:
        """Likely starts, from `start` for `length` samples, with their frequencies and heights."""
        low = start + 2 * self._matcher.first
        matched = self._matcher.pulse.matched(
            stream.stretch(low - TAIL, low + _SCAN + TAIL).samples
        )
        energies = fft.irfft(fft.rfft(power(matched).astype(float)) * self._masks)
        inverses = 1 / (energies[:, : self.length] + 1e-7 * energies.max() + 1e-20)
        spectra = sliding_window_view(np.tile(fft.fft(matched), 2), _SCAN)
        match = np.zeros((len(self._shifts), self.length), np.float32)
        inverses = inverses.astype(np.float32)
        for first in range(0, len(match), 16):  # So many stay in the cache.
            rows = slice(first, first + 16)
            turned = spectra[self._shifts[rows] % _SCAN]
            for template, inverse in zip(self._templates, inverses, strict=True):
                correlation = fft.ifft(turned * template, overwrite_x=True)
                match[rows] += power(correlation)[:, : self.length] * inverse
        best = match.max(axis=0).reshape(-1, _NEIGHBOURS)
        peaks = np.concatenate([[0], best.max(axis=1), [0]])
        rivals = np.maximum(np.maximum(peaks[:-2], peaks[2:]), self._threshold)
        groups = np.flatnonzero(peaks[1:-1] >= rivals)
        places = groups * _NEIGHBOURS + best[groups].argmax(axis=1)
        frequencies = self._shifts[match[:, places].argmax(axis=0)] * 2 / _SCAN
        found = (start + places, frequencies, peaks[1 + groups])
        return list(zip(*(each.tolist() for each in found), strict=True))


def shifted(profile: Reals, shift: int) -> Reals:
    """`profile` as seen from a start that is `shift` samples later."""
    return profile.take(np.arange(len(profile)) + shift, mode="clip")
