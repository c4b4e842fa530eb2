# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file or a pipe, and their conversion to samples."""

import contextlib
import fcntl
import math
import os
import select
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ._recording import CHUNK_FRAMES, Frames, Warn

_PIECE_BYTES = 1 << 18
_PIPE_BYTES = 1 << 20
_STOP_CHECK_MILLISECONDS = 100
# Each piece costs up to a millisecond, however small, and some programs write hundreds a second.
_GATHER_SECONDS, _WORTHWHILE_BYTES = 0.08, 1 << 15
_PAUSE_SECONDS = 0.2  # Longer than a sound card's period.


class ByteReader:
    """Reads a file or a pipe, with lookahead. From a pipe it hands on whatever has arrived."""

    def __init__(self, path: str, stopping: threading.Event) -> None:
        self.name = "standard input" if path == "-" else repr(path)
        try:
            self.descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        status = os.fstat(self.descriptor)
        if stat.S_ISDIR(status.st_mode) or os.isatty(self.descriptor):
            self.close()
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a terminal"
            raise InputError(f"{self.name} is {kind}; name a recording, or pipe one in")
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.position = 0 if self.size is None else os.lseek(self.descriptor, 0, os.SEEK_CUR)
        self.stopping = stopping
        self.at_pause: list[Callable[[], None]] = []
        self._held = b""
        self._handed_on_at = 0.0
        self._arrival = select.poll()
        self._arrival.register(self.descriptor, select.POLLIN)
        # A radio drops samples when its pipe is full, and the usual 64 KiB last only milliseconds.
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(self.descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    @property
    def remaining(self) -> int | None:
        return None if self.size is None else self.size - self.position

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or fewer at the end, without using them up."""
        while len(self._held) < count and (piece := self._receive()):
            self._held += piece
        return self._held[:count]

    def read(self, count: int) -> bytes:
        return b"".join(self.pieces(count))

    def skip(self, count: int) -> None:
        for _ in self.pieces(count):
            pass

    def pieces(self, count: int = sys.maxsize) -> Iterator[bytes]:
        """The next `count` bytes, or fewer at the end, as they arrive."""
        while count > 0 and self.peek(1):
            piece, self._held = self._held[:count], self._held[count:]
            count -= len(piece)
            self.position += len(piece)
            yield piece

    def close(self) -> None:
        os.close(self.descriptor)

    def _receive(self) -> bytes:
        piece = self._await_some()
        due = self._handed_on_at + _GATHER_SECONDS
        while 0 < len(piece) < _WORTHWHILE_BYTES and (wait := due - time.monotonic()) > 0:
            if not self._arrival.poll(wait * 1000):
                break
            if not (more := os.read(self.descriptor, _PIECE_BYTES)):
                break
            piece += more
        self._handed_on_at = time.monotonic()
        return piece

    def _await_some(self) -> bytes:
        pause_at = time.monotonic() + _PAUSE_SECONDS
        while not self.stopping.is_set():
            if self._arrival.poll(_STOP_CHECK_MILLISECONDS):
                return os.read(self.descriptor, _PIECE_BYTES)
            if time.monotonic() >= pause_at:
                pause_at = math.inf
                for listener in self.at_pause:
                    listener()
        return b""


@dataclass(frozen=True)
class Encoding:
    """How one channel's value is stored."""

    kind: str
    """"f", "i" or "u", as in NumPy."""
    width: int
    """In bytes."""
    byte_order: str = "<"
    zero: float = 0.0
    full_scale: float = 1.0
    """Of floats."""
    unused_high_bits: int = 0

    def __str__(self) -> str:
        return f"{8 * self.width}-bit {'float' if self.kind == 'f' else 'integer'}"

    def decode(self, data: bytes) -> Frames:
        """The values in `data`, flat, with full scale at 1."""
        if self.width == 3:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            high_bytes = slice(1, 4) if self.byte_order == "<" else slice(0, 3)
            padded[:, high_bytes] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return Encoding(self.kind, 4, self.byte_order).decode(padded.tobytes())
        stored = np.frombuffer(data, f"{self.byte_order}{self.kind}{self.width}")
        if self.unused_high_bits:
            stored = stored << self.unused_high_bits
        with np.errstate(over="ignore", invalid="ignore"):  # Receivers erase what is not finite.
            values = stored.astype(np.float32)
        if self.kind != "f":
            values -= self.zero
            values *= 2.0 ** (1 - 8 * self.width)
        elif self.full_scale != 1:
            values /= self.full_scale
        return values


def decode_frames(
    pieces: Iterable[bytes], encoding: Encoding, channels: int, reader: ByteReader, warn: Warn
) -> Iterator[Frames]:
    """The whole frames in `pieces`, however those are cut."""
    frame_bytes = encoding.width * channels
    partial = b""
    for piece in pieces:
        data = partial + piece
        whole = len(data) - len(data) % frame_bytes
        partial = data[whole:]
        frames = encoding.decode(data[:whole]).reshape(-1, channels)
        for start in range(0, len(frames), CHUNK_FRAMES):
            yield frames[start : start + CHUNK_FRAMES]
    if partial and not reader.stopping.is_set():
        warn(f"{reader.name} ends in the middle of a sample: it was cut, or has another format")
