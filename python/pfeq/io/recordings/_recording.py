# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format has in common: one or two channels, which are audio or I and Q."""

import itertools
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, number

Frames = NDArray[np.float32]
"""(time, channels), with full scale at 1."""
Samples = NDArray[np.float32] | NDArray[np.complex64]
Warn = Callable[[str], None]

CHANNELS = ("auto", "iq", "left", "right")
CHUNK_FRAMES = 1 << 16
MAX_SAMP_RATE = 1e11

# Independent I and Q correlate near 0. Two copies of one sound, each with its own dither and gain,
# correlate near 1.
_ALIKE_CORRELATION = 0.995
_SILENT_SHARE = 1e-3
_FILE_LOOKAHEAD_FRAMES = 1 << 20
_LIVE_LOOKAHEAD_FRAMES = 1 << 11


class RecordingWarning(UserWarning):
    """Something is wrong with a recording, but it can be read."""


def warn_by_default(message: str) -> None:
    warnings.warn(message, RecordingWarning, stacklevel=2)


def checked_samp_rate(name: str, value: object) -> float:
    return number(name, value, 1e-3, MAX_SAMP_RATE)


@dataclass
class Track:
    """What the reader of a format finds."""

    format: str
    frames: Iterator[Frames]
    channels: int
    samp_rate: float | None = None
    length: int | None = None
    frequency: float | None = None
    is_sound: bool = False
    """Sound formats do not say whether two channels are I and Q."""
    lossy_coding: str | None = None


class Recording:
    """An open source of samples, made by `open` or `open_device`. Close it, or use `with`.

    name: for messages.
    format: such as "wav (16-bit integer)".
    samp_rate: in hertz.
    is_complex: whether the samples are I/Q.
    length: about how many samples there are, or None if that is not known.
    live: whether it is a pipe or a radio.
    frequency: the radio frequency at its centre in hertz, or None.
    lossy_coding: its name, such as "Vorbis", if it has one that can harm a signal.
    files: the paths or file descriptors that it reads.
    at_pause: functions that `chunks` calls whenever a pipe falls silent.
    """

    def __init__(
        self,
        track: Track,
        *,
        name: str,
        samp_rate: float,
        channels: str,
        swap_iq: bool,
        live: bool,
        files: list[str | int],
        stopping: threading.Event,
        close: Callable[[], None],
        warn: Warn,
    ) -> None:
        self.name = name
        self.format = track.format
        self.samp_rate = samp_rate
        self.length = None if live else track.length
        self.live = live
        self.frequency = track.frequency
        self.lossy_coding = track.lossy_coding
        self.files = files
        self.at_pause: list[Callable[[], None]] = []
        self._frames = track.frames
        self._stopping = stopping
        self._close = close
        self._columns = self._choose_columns(track, channels, warn)
        self.is_complex = len(self._columns) == 2
        self.is_stereo_audio = track.channels == 2 and not self.is_complex
        if swap_iq and not self.is_complex:
            raise InputError(f"{name} is real audio, with no I and Q to swap; leave out --swap-iq")
        if swap_iq:
            self._columns.reverse()

    def chunks(self) -> Iterator[Samples]:
        """The samples not yet read, as they arrive: complex64 if `is_complex`, else float32."""
        for frames in self._frames:
            if self._columns != list(range(frames.shape[1])):
                frames = frames[:, self._columns]
            chosen = np.ascontiguousarray(frames)
            yield (chosen.view(np.complex64) if self.is_complex else chosen)[:, 0]
            if self._stopping.is_set() and not self.live:
                return

    def stop(self) -> None:
        """Makes `chunks` end soon, even while it waits. For signal handlers and other threads."""
        self._stopping.set()

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _choose_columns(self, track: Track, channels: str, warn: Warn) -> list[int]:
        if track.channels == 1:
            if channels in ("iq", "right"):
                raise InputError(f"{self.name} has one channel; leave out --channels {channels}")
            return [0]
        if channels in ("left", "right"):
            return [int(channels == "right")]
        if channels == "auto" and track.channels > 2:
            raise InputError(
                f"{self.name} has {track.channels} channels; choose among the first two with "
                "--channels iq, left or right"
            )
        if channels == "auto" and track.is_sound:
            (left, both), (_, right) = _scatter(self._look_ahead())
            if abs(both) > _ALIKE_CORRELATION * np.sqrt(left * right):
                return [0]
            # It could also be clean BPSK at 0 Hz, and as I/Q nothing is lost.
            if min(left, right) < _SILENT_SHARE * max(left, right):
                warn(
                    f"one channel of {self.name} is silent. Reading it as I/Q; for audio, give "
                    f"--channels {'left' if left > right else 'right'}"
                )
        return [0, 1]

    def _look_ahead(self) -> list[Frames]:
        """The first frames that are not digital silence. They will all be read again."""
        wanted = _LIVE_LOOKAHEAD_FRAMES if self.live else _FILE_LOOKAHEAD_FRAMES
        silent = 0
        held: list[Frames] = []
        for frames in self._frames:
            if not held and not frames.any():
                silent += len(frames)
                continue
            wanted -= len(frames) if held else np.count_nonzero(frames.any(axis=1))
            held.append(frames)
            if wanted <= 0:
                break
        self._frames = itertools.chain(_silence(silent), held, self._frames)
        return held


def _silence(count: int) -> Iterator[Frames]:
    for start in range(0, count, CHUNK_FRAMES):
        yield np.zeros((min(CHUNK_FRAMES, count - start), 2), np.float32)


def _scatter(pieces: list[Frames]) -> NDArray[np.float64]:
    scatter = np.zeros((2, 2))
    for frames in pieces:
        finite = frames[np.isfinite(frames).all(axis=1)].astype(np.float64)
        if len(finite):
            finite -= finite.mean(axis=0)
            scatter += finite.T @ finite
    return scatter
