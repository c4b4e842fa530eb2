# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stream to frames: search for one, then follow those that come straight after it.

The methods are generators that yield whenever they need more samples. So what they do depends
only on the samples, and never on how those were cut into pieces.
"""

import dataclasses
import itertools
from collections.abc import Generator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..waveforms import Waveform
from ._baseband import Baseband, Reals, power
from ._finder import FARTHEST, Look, Matcher, Scanner, Sighting, shifted
from ._modes import REACH, Pulse
from ._schedule import equalize_span
from ._span import Span, border
from ._window import Carrier
from .frame import Frame

T = TypeVar("T")
Waiting = Generator[None, None, T]

# A search tries some 30 starts and carriers a symbol, so noise passes once in about 10^10 symbols.
_SURE = 27.0
_EXPECTED = 9.0  # Where the frame before says to look, there is only one trial.
_LEAST_SHARE, _CLEAR_SHARE = 0.08, 0.5  # Of the power, that known symbols explain.
# Frames wait to be equalized together for so long, within these limits in symbols.
_BATCH_SECONDS = 1.5
_BATCH_SYMBOLS = (1024, 3800)
_LONGEST_GAP = 2048
"""Frames that are not seen are still received, if the train goes on within so many symbols."""
_LEVEL_STEP = 20
_FEW_KNOWN = 80  # Fewer known symbols than this are often not enough by themselves.
_ONSET = 11.0  # The score of a rise in power just at a frame's start.
_USUAL_VARIANT = 6.0  # How much better than the first variant another must match.


class Trains:
    def __init__(
        self, waveform: Waveform, carrier: float, max_offset: float, particles: int
    ) -> None:
        self._variants, self._particles = waveform.every_variant, particles
        self._pulse = Pulse(waveform.rolloff)
        shared = np.nan_to_num(waveform.shared_known)
        self._matcher = Matcher(shared, self._pulse)
        self._thorough = Matcher(shared, self._pulse, thorough=True)
        self._scanner = Scanner(self._matcher, max_offset / waveform.baud)
        self._signatures = [
            Matcher(np.nan_to_num(each.known[: len(shared)]) * (shared == 0), self._pulse)
            for each in self._variants
            if waveform.variants
        ]
        self._few_known = self._matcher.counts.sum() < _FEW_KNOWN
        self._period = 2 * len(shared)
        symbols = int(np.clip(_BATCH_SECONDS * waveform.baud, *_BATCH_SYMBOLS))
        self._batch = max(symbols // len(shared), 1)
        # So many unseen frames are bridged. With variants, frames have no fixed places.
        self._patience = 0 if waveform.variants else _LONGEST_GAP // len(shared)
        longest = max(each.length for each in self._variants)
        self._kept = border(longest + symbols) + 2 * REACH + 2 * FARTHEST
        self.stream = Baseband(waveform.baud, carrier, len(shared))
        self._doppler = 0.0
        self.frames: list[Frame] = []

    def run(self) -> Waiting[None]:
        # A frame that the start of the stream cuts must be seen, or its side peaks would win.
        position = -2 * self._matcher.last
        while sighting := (yield from self._search(position)):
            if sighting.share < _CLEAR_SHARE and self._thorough.last > self._matcher.last:
                sighting = yield from self._realigned(sighting, position)
            if self._signatures:
                end = yield from self._receive_variant(sighting)
            else:
                end = yield from self._follow(sighting, position)
            position = end - min(REACH, self._period // 4)

    def _wait_for(self, index: int) -> Waiting[None]:
        while self.stream.end < index and not self.stream.finished:
            yield

    def _search(self, position: int) -> Waiting[Sighting | None]:
        """The first frame from `position` on that no better one overlaps."""
        best, earliest, least = None, position, 0.0
        rivalry = self._period - min(REACH + 8, self._period // 4)
        while not best or position < best.start + rivalry:
            self.stream.forget_before((best.start if best else position) - self._kept)
            yield from self._wait_for(self._scanner.needed(position))
            if position >= self.stream.end:
                break
            for start, frequency, height in self._scanner.scan(self.stream, position):
                if best and start >= best.start + rivalry:
                    return best
                if height < least:
                    continue
                seen = self._matcher.examine(self.stream, start, frequency)
                if seen.share < _LEAST_SHARE or seen.start < earliest:
                    continue
                if self._few_known and seen.score > _EXPECTED:
                    seen = yield from self._supported(seen)
                if seen.score > _SURE and (not best or self._merit(seen) > self._merit(best)):
                    best, least = seen, height / 3
            position += self._scanner.length
        return best

    def _merit(self, seen: Sighting) -> float:
        """Where probes repeat, the start is the place at which none of the frame fails to match.

        The score would rather go to where the part that does match is clearest.
        """
        return seen.score if self._few_known else seen.share

    def _supported(self, seen: Sighting) -> Waiting[Sighting]:
        """With the evidence of a rise in power, and of the frames that follow."""
        count, matcher = min(self._patience, 6), self._matcher
        yield from self._wait_for(matcher.needed(seen.start + count * self._period))
        around = power(self.stream.stretch(seen.start - 54, seen.start + 48).samples)
        score = seen.score + _ONSET * (around[54:].mean() > 3 * around[:48].mean())
        if count:
            look = matcher.look(self.stream, seen.start + self._period, seen.frequency, count)
            # What lies beyond a gap must not speak for a frame before it.
            scores = matcher.scores_by(seen.profile, look.by_delay)
            score += (scores - 4) @ np.cumprod(scores > 4)
        return dataclasses.replace(seen, score=score)

    def _realigned(self, seen: Sighting, earliest: int) -> Waiting[Sighting]:
        """If the preamble came in a fade, what was `seen` may be the probes after it."""
        matcher, last = self._thorough, seen.start + self._thorough.reach
        yield from self._wait_for(matcher.needed(last))
        first = max(seen.start - 2 * min(matcher.last, FARTHEST) + REACH, earliest)
        start = matcher.best_start(self.stream, first, last, seen.frequency)
        if abs(start - seen.start) <= matcher.reach // 2:
            return seen
        return matcher.examine(self.stream, start, seen.frequency)

    def _receive_variant(self, seen: Sighting) -> Waiting[int]:
        """Receives one frame as the variant that it matches best; returns where it ends."""
        yield from self._wait_for(seen.start + self._period + 2 * REACH)
        paths = np.where(seen.profile > seen.profile.max() / 4, seen.profile, 0)
        matches = [
            each.look(self.stream, seen.start, seen.frequency).by_delay[0] @ paths / paths.max()
            for each in self._signatures
        ]
        matches[0] += _USUAL_VARIANT
        variant = self._variants[int(np.argmax(matches))]
        frames = yield from self._receive(variant, seen.start, seen.frequency, 1, False)
        self.frames += frames
        return seen.start + 2 * variant.length

    def _follow(self, first: Sighting, earliest: int) -> Waiting[int]:
        """Receives the frames that are back to back with `first`; returns where they end."""
        frequency, profile = first.frequency, first.profile
        sure = 1 + self._frames_before(first, earliest)
        start = opening = first.start - (sure - 1) * self._period
        while True:
            look, seen, length = yield from self._look_ahead(start, frequency, profile, sure)
            # A step in the radio's gain is not fading, and must not fall within a batch.
            levels = look.levels[: min(length, self._batch)] + 1e-9
            steps = np.flatnonzero(np.abs(np.diff(np.log(levels))) > np.log(_LEVEL_STEP))
            count = int(steps[0]) + 1 if len(steps) else len(levels)
            frequency, sure = look.frequency, length - count
            unbroken = sure > 0 and not len(steps)
            frames = yield from self._receive(self._variants[0], start, frequency, count, unbroken)
            # A lone burst is worth having in part. Of a train, only whole frames are.
            alone = start == opening and length == 1
            self.frames += [each for each in frames if alone or each.missing <= 1 / 8]
            start += count * self._period
            if not sure:
                return start
            self.stream.forget_before(start - self._kept)
            profile = (profile + look.by_delay[seen].mean(axis=0)) / 2
            # The clocks' difference moves all the paths alike.
            strong = np.maximum(profile - profile.max() / 4, 1e-9)
            shift = round(strong @ np.arange(len(strong)) / strong.sum()) - self._matcher.reach
            start, profile = start + shift, shifted(profile, shift)

    def _look_ahead(
        self, start: int, frequency: float, profile: Reals, sure: int
    ) -> Waiting[tuple[Look, NDArray[np.bool_], int]]:
        """Which frames from `start` are seen, and how many there are, of which `sure` are certain.

        It looks one beyond a batch, to know whether the train goes on, and further after a gap.
        """
        for ahead in sorted({self._batch + 1, self._batch + 1 + self._patience}):
            yield from self._wait_for(self._matcher.needed(start + (ahead - 1) * self._period))
            look = self._matcher.look(self.stream, start, frequency, ahead)
            seen = self._matcher.scores_by(profile, look.by_delay) > _EXPECTED
            seen[:sure] = True
            length = self._train_length(start, seen)
            if length > self._batch or ahead - length > self._patience:
                break
        return look, seen, length

    def _frames_before(self, first: Sighting, earliest: int) -> int:
        """How many frames just before `first` were too weak for the search, but can be seen."""
        count = min((first.start - earliest) // self._period, self._patience)
        if count < 1:
            return 0
        look = self._matcher.look(
            self.stream, first.start - count * self._period, first.frequency, count
        )
        seen = self._matcher.scores_by(first.profile, look.by_delay) > _EXPECTED
        return int(np.cumprod(seen[::-1]).sum())

    def _train_length(self, start: int, seen: NDArray[np.bool_]) -> int:
        """How many frames there are: those that were `seen`, and those in short gaps between."""
        places = [int(place) for place in np.flatnonzero(seen)]
        for before, after in itertools.pairwise(places):
            gap = after - before - 1
            if gap > self._patience or (gap and self._pauses(start + before * self._period, gap)):
                return before + 1
        return places[-1] + 1

    def _pauses(self, start: int, gap: int) -> bool:
        """Whether the `gap` frames after `start` were never sent, rather than faded or lost."""
        stretch = self.stream.stretch(start, start + (gap + 2) * self._period)
        energies: Reals = power(stretch.samples).reshape(gap + 2, -1).sum(axis=1)
        live = stretch.live.reshape(gap + 2, -1).sum(axis=1)
        flanks = (energies / np.maximum(live, 1))[[0, -1]].min()
        return bool(
            live[1:-1].mean() > self._period / 2
            and energies[1:-1].sum() < flanks / 2 * live[1:-1].sum()
        )

    def _receive(
        self, waveform: Waveform, start: int, frequency: float, count: int, continues: bool
    ) -> Waiting[list[Frame]]:
        """Equalizes `count` frames together."""
        # The next frame's known symbols tell what the channel did at the end of this one.
        symbols = count * waveform.length + (min(self._matcher.last, 128) if continues else 0)
        yield from self._wait_for(start + 2 * symbols + border(symbols))
        span = Span(waveform, self._pulse, self.stream, start, symbols)
        span.carrier, span.doppler = Carrier(frequency), self._doppler
        equalize_span(span, self._particles)
        # The next batch starts from a cautious guess, which is quicker than from none.
        self._doppler = min(max(1.6 * span.doppler, 3e-4), 5e-3) if continues else 0.0
        frames = [span.frame(index, self.stream) for index in range(count)]
        return [frame for frame in frames if frame.missing < 1]
