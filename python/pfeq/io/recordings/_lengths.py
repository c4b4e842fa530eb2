# SPDX-License-Identifier: GPL-3.0-or-later
"""Mending the length in a sound file's header, which libsndfile would trust.

A recorder that is interrupted, or writes to a pipe, leaves it at zero or at a guess.
"""

import io
import os
import struct
from typing import Any, NamedTuple

from ._bytes import ByteReader
from ._recording import Warn

_MOST_CHUNKS = 1000
_ID3V1_BYTES = 128


class _Chunks(NamedTuple):
    """How a format lays out its chunks."""

    first: int
    header: str
    """The struct of a chunk's name and size."""
    alignment: int
    samples: bytes = b"data"
    size_has_header: bool = False


_FORMATS = {
    b"RIFF": _Chunks(12, "<4sI", 2),
    b"RF64": _Chunks(12, "<4sI", 2),
    b"RIFX": _Chunks(12, ">4sI", 2),
    b"FORM": _Chunks(12, ">4sI", 2, b"SSND"),
    b"caff": _Chunks(8, ">4sQ", 1),
    b"riff": _Chunks(40, "<4s12xQ", 8, size_has_header=True),
}
_AU_ORDERS = {b".snd": ">", b"dns.": "<"}
_RF64_SIZE = 28


class _Length(NamedTuple):
    """The field that says how many bytes there are from `start` on."""

    position: int
    form: str
    start: int


def warn_of_length(name: str, kind: str, is_shorter: bool, warn: Warn) -> None:
    if is_shorter:
        cause = "it was cut, or the recorder was interrupted. Read what is there"
        warn(f"{name} is shorter than its {kind} header says: {cause}")
    else:
        cause = "as when a recorder is interrupted. Reading to its end"
        warn(f"{name} is longer than its {kind} header says, {cause}")


def is_chunk_name(name: bytes) -> bool:
    return all(ord(" ") <= letter <= ord("~") for letter in name)


def is_id3_tag(start: bytes, remaining: int) -> bool:
    """Tagging programs append these with no chunk around them."""
    is_version_1 = start.startswith(b"TAG") and remaining <= _ID3V1_BYTES + 1
    return is_version_1 or start.startswith((b"ID3\2", b"ID3\3", b"ID3\4"))


class MendedFile(io.RawIOBase):
    """A regular file as it would be with the right length in its header."""

    def __init__(self, reader: ByteReader, kind: str, warn: Warn) -> None:
        self._descriptor, self._size = reader.descriptor, reader.size or 0
        self._position, self._patch = 0, (0, b"")
        self._chunks = _FORMATS.get(self._bytes(0, 4))
        if (length := self._find_length()) is None:
            return
        width = struct.calcsize(length.form)
        [stated] = struct.unpack(
            length.form, self._bytes(length.position, width).ljust(width, b"\0")
        )
        end, largest = length.start + stated, 2 ** (8 * width) - 1
        if end > self._size or not self._may_end_at(end):
            actual = min(max(self._size - length.start, 0), largest)
            self._patch = length.position, struct.pack(length.form, actual)
            if stated != largest or kind not in ("AU", "CAF"):  # Their way to say "to the end".
                warn_of_length(reader.name, kind, end > self._size, warn)

    def readinto(self, buffer: Any) -> int:
        data = bytearray(self._bytes(self._position, len(buffer)))
        start, patch = self._patch
        for place, byte in enumerate(patch, start - self._position):
            if 0 <= place < len(data):
                data[place] = byte
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def _bytes(self, position: int, count: int) -> bytes:
        return os.pread(self._descriptor, count, position) if position < self._size else b""

    def _chunk_at(self, position: int) -> tuple[bytes, int] | None:
        """Its name and where it ends."""
        assert self._chunks
        size = struct.calcsize(self._chunks.header)
        if len(header := self._bytes(position, size)) < size:
            return None
        name, stated = struct.unpack(self._chunks.header, header)
        return name, position + max(stated + (0 if self._chunks.size_has_header else size), size)

    def _find_length(self) -> _Length | None:
        magic, chunks = self._bytes(0, 4), self._chunks
        if order := _AU_ORDERS.get(magic):
            return _Length(8, f"{order}I", *struct.unpack(f"{order}I", self._bytes(4, 4).ljust(4)))
        if chunks is None:
            return None
        position, form = chunks.first, chunks.header[0] + chunks.header[-1]
        for _ in range(_MOST_CHUNKS):
            if (chunk := self._chunk_at(position)) is None:
                break
            body = position + struct.calcsize(chunks.header)
            if chunk[0] == chunks.samples and magic == b"RF64":
                return _Length(_RF64_SIZE, "<Q", body)
            if chunk[0] == chunks.samples:
                start = position if chunks.size_has_header else body
                return _Length(body - struct.calcsize(form), form, start)
            position = chunk[1] + -chunk[1] % chunks.alignment
        return None

    def _may_end_at(self, end: int) -> bool:
        """Whether what follows is nothing, a tag or a chunk. Writers differ in their padding."""
        for position in {
            end,
            end + 1,
            end + -end % (self._chunks.alignment if self._chunks else 1),
        }:
            left = self._size - position
            if left <= 0 or is_id3_tag(self._bytes(position, 4), left):
                return True
            chunk = self._chunks and self._chunk_at(position)
            if chunk and is_chunk_name(chunk[0]) and chunk[1] <= self._size:
                return True
        return False
