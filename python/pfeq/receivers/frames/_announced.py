# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmissions that open with a preamble, whose segments name the variant and count down.

The frames that follow have only probes. They are received in pieces, each sought where it is due.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ..waveforms import Waveform
from ._baseband import Baseband, Reals, Waiting
from ._finder import Matcher, Sighting
from ._modes import REACH, Pulse
from ._schedule import equalize_span
from ._search import Search
from ._span import Span, border
from ._streams import Decoding, Transmission
from ._turbo import TurboSpan
from ._window import Carrier
from .frame import Frame, joined

_PATTERN = 32  # The symbols for which a preamble keeps to one of its few patterns.
_LAST_SEGMENTS = 8  # These give the carrier as it is when the frames start.
_PIECE_SEGMENTS, _LOOK_ON = 6, 128
_SEEN = 14.0  # The score of probes that are where they are due.
# After a score below this, so many pieces that are not seen may still help the decoder.
_WEAK, _WEAK_PIECES = 100.0, 3
_LONGEST_FADE = 30.0  # Seconds.


class _Call(NamedTuple):
    variant: Waveform
    start: int  # Of the first frame.
    frequency: float
    heard: int  # How far the preamble is known to have gone.


class Announced:
    def __init__(
        self,
        waveform: Waveform,
        stream: Baseband,
        max_offset: float,
        particles: int,
        decoding: Decoding | None,
    ) -> None:
        self._variants, self._stream = waveform.every_variant, stream
        self._particles, self._decoding = particles, decoding
        self._pulse = Pulse(waveform.rolloff)
        segments = np.concatenate([each.preamble for each in self._variants])
        shared = waveform.signature
        self._segment, self._period = len(shared), 2 * len(shared)
        self._patterns, places = np.unique(
            segments.reshape(-1, _PATTERN), axis=0, return_inverse=True
        )
        ends = np.cumsum([len(each.preamble) for each in self._variants])
        self._spellings = np.split(places.reshape(len(segments), -1), ends[:-1])
        self._longest = max(map(len, self._spellings))
        kept = (self._longest + 4) * self._period + border(self._segment * _PIECE_SEGMENTS)
        self._search = Search(stream, shared, self._pulse, max_offset, _LAST_SEGMENTS, kept)
        self._mirrored = Search(stream, shared.conj(), self._pulse, max_offset, 0, kept)
        self._kept = kept
        self.frames: list[Frame] = []

    def run(self) -> Waiting[None]:
        earliest = -self._period
        seen = yield from self._search.first(earliest)
        while seen:
            # A signal on the other sideband matches in part, and would decode to nonsense.
            mirror = yield from self._mirrored.first(
                seen.start - self._period // 2, seen.start + self._period // 2
            )
            if mirror and mirror.share > seen.share:
                earliest, seen = seen.start + self._period // 2, None
            else:
                call = yield from self._read_preamble(seen, earliest)
                earliest, seen = yield from self._follow(call)
            seen = seen or (yield from self._search.first(earliest))

    def _read_preamble(self, seen: Sighting, earliest: int) -> Waiting[_Call]:
        """Tries every variant with `seen` as each of its segments, and waits for the rest."""
        matcher, period = self._search.matcher, self._period
        before = min((seen.start - earliest) // period + 1, self._longest - 1)
        first, count, ahead = seen.start - before * period, 0, min(map(len, self._spellings))
        while count < before + ahead:
            count = before + ahead
            yield from self._stream.wait_for(matcher.needed(first + count * period))
            look = matcher.look(self._stream, first, seen.frequency, count)
            matches = matcher.match_patterns(
                self._stream, first, look.frequency, self._patterns, count, _paths(look.by_delay)
            )
            matches -= matches.mean(axis=2, keepdims=True)
            _, variant, ahead = max(
                (_agreement(matches, spelling, before - place), index, len(spelling) - place)
                for index, spelling in enumerate(self._spellings)
                for place in range(len(spelling))
            )
        start, last = seen.start + ahead * period, min(ahead, _LAST_SEGMENTS)
        late = matcher.look(self._stream, start - last * period, look.frequency, last)
        if matcher.together(late.by_delay) > _SEEN:
            return _Call(self._variants[variant], start, late.frequency, start)
        return _Call(self._variants[variant], start, look.frequency, seen.start + period)

    def _follow(self, call: _Call) -> Waiting[tuple[int, Sighting | None]]:
        """Returns where the search may go on, and what it has found there already."""
        variant, stream = call.variant, self._stream
        train, rival = _Train(call, stream, self._pulse, self._particles), None
        time, searched = call.start / 2 / variant.baud, call.heard - REACH
        message = self._decoding and Transmission(variant, variant.modes[0], time, self._decoding)
        while not rival and train.may_go_on and not (message and message.ended):
            stream.forget_before(searched - self._kept)
            yield from stream.wait_for(train.needed)
            if (start := train.start) >= stream.end:
                break
            span = train.receive_piece()
            if message:
                message.take(span, train.data_symbols)
            self.frames += train.take_frames()
            if train.unseen:  # The transmission may have been broken off, and another begun.
                rival = yield from self._search.first(searched, until=train.start)
                searched = searched if rival else train.start - REACH
            else:
                searched = start - REACH
        self.frames += train.take_frames(last=True)
        if message:
            message.close()
        return searched, rival


class _Train:
    """The frames after one preamble, in pieces of equal length: part of a frame, or several."""

    def __init__(self, call: _Call, stream: Baseband, pulse: Pulse, particles: int) -> None:
        variant, self.start, self._frequency, _ = call
        self._stream, self._pulse, self._particles = stream, pulse, particles
        segment = variant.preamble.shape[1]
        self._probes = Matcher(np.nan_to_num(variant.known[:segment]), pulse, narrow=True)
        self._size = size = _PIECE_SEGMENTS * segment
        self._pieces = [_piece(variant, low, size) for low in range(0, variant.length, size)]
        self._count, self._seconds = max(size // variant.length, 1), size / variant.baud
        self.data_symbols = self._count * self._pieces[0].data_symbols
        self._received: list[Frame | None] = []
        self._doppler = self._last_score = 0.0
        self.unseen = 0  # Pieces in a row.

    @property
    def may_go_on(self) -> bool:
        return self.unseen * self._seconds < _LONGEST_FADE

    @property
    def needed(self) -> int:
        return self.start + 2 * (self._size + _LOOK_ON) + border(self._size + _LOOK_ON)

    def receive_piece(self) -> TurboSpan | None:
        """None if nothing is there."""
        stream, start = self._stream, self.start
        piece = self._pieces[len(self._received) % len(self._pieces)]
        look = self._probes.look(stream, start, self._frequency, _PIECE_SEGMENTS)
        score = self._probes.together(look.by_delay)
        self.start += 2 * self._size
        self.unseen = 0 if score > _SEEN else self.unseen + 1
        if self.unseen > _WEAK_PIECES * (self._last_score < _WEAK):
            self._received += [None] * self._count
            return None
        span = Span(piece, self._pulse, stream, start, self._size + _LOOK_ON)
        span.carrier = Carrier(self._frequency if self.unseen else look.frequency)
        span.doppler = self._doppler
        parts = equalize_span(span, self._particles)
        frames = [span.frame(index, stream) for index in range(self._count)]
        for frame, own in zip(frames, np.split(look.by_delay, self._count), strict=True):
            seen = not self.unseen and self._probes.together(own) > _SEEN / self._count
            self._received.append(frame if seen else None)
        if not self.unseen:
            self._frequency, self._doppler = span.final_frequency(), span.next_doppler()
            self._last_score = score
            self.start += 2 * span.centre  # The clocks' difference moves all the paths alike.
        return TurboSpan(span, parts, self._count, frames[0].carrier)

    def take_frames(self, last: bool = False) -> list[Frame]:
        frames, size = [], len(self._pieces)
        while len(self._received) >= (1 if last else size):
            frames += joined(self._received[:size], size, self._seconds)
            del self._received[:size]
        return frames


def _piece(variant: Waveform, low: int, size: int) -> Waveform:
    own = slice(low, low + size)
    return dataclasses.replace(variant, known=variant.known[own], scrambler=variant.scrambler[own])


def _paths(by_delay: Reals) -> Reals:
    """A weight for each delay, by how far it stands out."""
    profile = by_delay.mean(axis=0) - np.median(by_delay)
    return np.maximum(profile - profile.max() / 4, 0)


def _agreement(matches: Reals, spelling: np.ndarray, first: int) -> float:
    """Of a preamble whose first segment is row `first` of `matches`."""
    rows = np.arange(max(first, 0), min(first + len(spelling), len(matches)))
    return float(np.take_along_axis(matches[rows], spelling[rows - first, :, None], 2).sum())
