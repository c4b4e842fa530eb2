# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stream to frames: search for one, then follow those that come straight after it.

The methods are generators that yield whenever they need more samples. So what they do depends
only on the samples, and never on how those were cut into pieces.
"""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from ..waveforms import Waveform
from ._baseband import Baseband, Reals, power
from ._finder import Finder, Sighting
from ._modes import REACH, Pulse
from ._schedule import equalize_span
from ._span import MARGIN, STRIDE, Span, border
from .frame import Frame

T = TypeVar("T")
Waiting = Generator[None, None, T]

# A search tries some 30 starts and carriers a symbol, so noise passes once in about 10^10 symbols.
_SURE = 27.0
# Where the frame before says to look, there is only one trial.
_EXPECTED = 9.0
_LEAST_SHARE = 0.08
_BATCH = 2048
"""Frames wait to be equalized together until they have this many symbols."""


class Trains:
    def __init__(
        self, waveform: Waveform, carrier: float, max_offset: float, particles: int
    ) -> None:
        self._waveform, self._carrier, self._particles = waveform, carrier, particles
        self._pulse = Pulse(waveform.rolloff)
        self._finder = Finder(waveform, self._pulse, max_offset / waveform.baud)
        self._period = 2 * waveform.length
        self._kept = border(waveform.length + _BATCH) + 2 * REACH
        self.stream = Baseband(-carrier / waveform.baud)
        self.frames: list[Frame] = []

    def run(self) -> Waiting[None]:
        # A frame that the start of the stream cuts must be seen, or its side peaks would win.
        position = -2 * self._finder.last
        while sighting := (yield from self._search(position)):
            end = yield from self._follow(sighting)
            position = end - min(REACH, self._period // 4)

    def _wait_for(self, index: int) -> Waiting[None]:
        while self.stream.end < index and not self.stream.finished:
            yield

    def _search(self, position: int) -> Waiting[Sighting | None]:
        """The first frame from `position` on that no better one overlaps."""
        finder, best, earliest = self._finder, None, position
        rivalry = self._period - min(REACH + 8, self._period // 4)
        while not best or position < best.start + rivalry:
            self.stream.forget_before((best.start if best else position) - self._kept)
            yield from self._wait_for(finder.needed_to_scan(position))
            if position >= self.stream.end:
                break
            for start, frequency in finder.scan(self.stream, position):
                if best and start >= best.start + rivalry:
                    return best
                seen = finder.examine(self.stream, start, frequency)
                credible = seen.score > _SURE and seen.share > _LEAST_SHARE
                if credible and seen.start >= earliest and (not best or seen.score > best.score):
                    best = seen
            position += finder.scan_length
        return best

    def _follow(self, first: Sighting) -> Waiting[int]:
        """Receives the frames that are back to back from `first`; returns where they end."""
        finder, start, frequency = self._finder, first.start, first.frequency
        profile = finder.examine(self.stream, start, frequency).by_delay
        batch = [(start, frequency)]
        while True:
            start += self._period
            yield from self._wait_for(finder.needed(start))
            seen = finder.examine(self.stream, start, frequency)
            continues = self._continues(seen, profile)
            if not continues or len(batch) * self._waveform.length >= _BATCH:
                frequency += yield from self._receive(batch, continues)
                self.stream.forget_before(start - self._kept)
                batch = []
            if not continues:
                return start
            frequency += (seen.frequency - frequency) / 4
            profile = profile + (seen.by_delay - profile) / 4
            # The clocks' difference moves all the paths alike.
            strong = np.maximum(profile - profile.max() / 4, 0)
            shift = int(
                np.clip(strong @ np.arange(len(strong)) / strong.sum() - finder.reach, -2, 2)
            )
            start, profile = start + shift, np.roll(profile, -shift)
            batch.append((start, frequency))

    def _continues(self, seen: Sighting, profile: Reals) -> bool:
        """Whether `seen` came by the same paths as the frames before it."""
        usual = np.convolve(profile > profile.max() / 4, np.ones(3), "same") > 0
        match = seen.by_delay[usual].max()
        score = self._finder.score(match, 1) - np.log(usual.sum() / 2)
        return bool(score > _EXPECTED and match > seen.by_delay.max() / 3)

    def _receive(self, batch: list[tuple[int, float]], continues: bool) -> Waiting[float]:
        """Equalizes frames together; returns how far their carrier is from what was thought."""
        length, start = self._waveform.length, batch[0][0]
        # The next frame's known symbols tell what the channel did at the end of this one.
        count = len(batch) * length + (min(self._finder.last, 128) if continues else 0)
        yield from self._wait_for(start + 2 * count + border(count))
        frequency = float(np.mean([each for _, each in batch]))
        span = self._equalized(start, count, frequency)
        frames = [self._frame(span, index * length) for index in range(len(batch))]
        self.frames += frames
        return 0.0

    def _equalized(self, start: int, count: int, frequency: float) -> Span:
        span = Span(self._waveform, self._pulse, self.stream, start, count)
        equalize_span(span, frequency, self._particles)
        return span

    def _frame(self, span: Span, first: int) -> Frame:
        waveform, baud = self._waveform, self._waveform.baud
        own = slice(MARGIN + first, MARGIN + first + waveform.length)
        reported = -(-own.start // STRIDE)
        reports = slice(reported, reported - (-waveform.length // STRIDE))
        signal, noise = (
            span.signal_powers[own].mean() + 1e-20,
            span.noise_powers[own].mean() + 1e-20,
        )
        channel = span.responses[reports] / np.float32(np.sqrt(signal))
        profile = power(channel).mean(axis=0) + 1e-20
        inner = profile[1:-1]
        peaks = np.flatnonzero(
            (inner >= np.maximum(profile[:-2], profile[2:])) & (inner > inner.max() / 10)
        )
        early = power(channel[:32]).mean(axis=0) + 1e-20
        delay = early @ np.arange(-REACH, REACH + 1) / early.sum() / 2 + span.centres[reported]
        start = span.start / 2 + first + delay
        return Frame(
            symbols=span.means[own][waveform.is_data],
            llr=span.llr[own][waveform.is_data].ravel(),
            time=float(start / baud),
            carrier=float(self._carrier + span.frequencies[reports].mean() * baud),
            snr_db=float(10 * np.log10(signal / noise)),
            doppler=float(2 * span.dopplers[reports].mean() * baud),
            delay_spread=float(np.ptp(peaks) / 2 / baud) if len(peaks) else 0.0,
            channel=channel,
            complete=bool(start > -1 and 2 * (start + waveform.length - 2) < self.stream.end),
        )
