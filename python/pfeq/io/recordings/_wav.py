# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV, RIFX and RF64.

libsndfile trusts a length field that is too small, stops at the first of a KiwiSDR's many data
chunks, and waits for full buffers on a pipe. So it reads only the compressed kinds for us.
"""

import struct
from collections.abc import Iterator

from ...core.errors import InputError
from ._bytes import ByteReader, Encoding
from ._judging import judged_frames, true_encoding
from ._lengths import is_chunk_name, is_id3_tag, warn_of_length
from ._recording import Track, Warn
from ._soundfile import read_with_soundfile

MAGIC = (b"RIFF", b"RIFX", b"RF64", b"BW64")

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SIZE_IS_IN_DS64 = 0xFFFFFFFF
_MAX_HEADER_CHUNK = 1 << 16
_MAX_CHANNELS = 64
_USUAL_CHUNKS = (b"data", b"kiwi", b"LIST", b"id3 ", b"ID3 ", b"cue ", b"JUNK", b"auxi", b"bext")


def read_wav(reader: ByteReader, warn: Warn) -> Track:
    header = reader.read(12)
    if len(header) == 12 and header[8:] != b"WAVE":
        raise InputError(f"{reader.name} is a RIFF file but not a WAV; convert it first")
    order = ">" if header.startswith(b"RIFX") else "<"
    description, data_size = _read_up_to_samples(reader, order)
    tag, channels, samp_rate, _, frame_bytes, bits = struct.unpack_from(
        f"{order}HHIIHH", description
    )
    valid_bits = bits
    if tag == _EXTENSIBLE and len(description) >= 28:
        valid_bits, _, tag = struct.unpack_from(f"{order}HII", description, 18)
    if tag not in (_INTEGER, _FLOAT):
        return read_with_soundfile(reader, "WAV" if reader.size else "compressed WAV", warn)

    width = frame_bytes // channels if 1 <= channels <= _MAX_CHANNELS else 0
    if width not in ((4, 8) if tag == _FLOAT else (1, 2, 3, 4)) or not 0 < bits <= 8 * width:
        raise InputError(
            f"the WAV header of {reader.name} is damaged: it gives {channels} channels of {bits} "
            f"bits in {frame_bytes} bytes"
        )
    if tag == _FLOAT:
        encoding = Encoding("f", width, order)
    else:
        encoding = Encoding("u", 1, zero=128) if width == 1 else Encoding("i", width, order)
    pieces = _samples(reader, order, data_size, warn)  # It tells of a cut, so need not be echoed.

    def judge(data: bytes) -> Encoding:
        return true_encoding(data, encoding, valid_bits, reader.name, warn)

    return Track(
        f"wav ({encoding})",
        judged_frames(pieces, encoding, channels, reader, lambda _: None, judge),
        channels,
        samp_rate or None,
        None if reader.remaining is None else reader.remaining // frame_bytes,
        is_sound=True,
    )


def _read_up_to_samples(reader: ByteReader, order: str) -> tuple[bytes, int]:
    """The "fmt " chunk, and the stated size of the first "data" chunk."""
    chunks: dict[bytes, bytes] = {}
    while len(header := reader.read(8)) == 8:
        name, size = struct.unpack(f"{order}4sI", header)
        if not is_chunk_name(name) or (name == b"data" and len(chunks.get(b"fmt ", b"")) < 16):
            raise InputError(
                f"the WAV header of {reader.name} is damaged; if you know how the samples are "
                "stored, cut it off and give --format and --samp-rate"
            )
        if name == b"data":
            if size == _SIZE_IS_IN_DS64 and len(chunks.get(b"ds64", b"")) >= 16:
                size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
            return chunks[b"fmt "], size
        if name in (b"fmt ", b"ds64"):
            chunks[name] = reader.peek(min(size, _MAX_HEADER_CHUNK))
        reader.skip(size)
        if size % 2 and reader.peek(1) == b"\0":  # Some writers leave the padding out.
            reader.skip(1)
    raise InputError(f"{reader.name} is cut: it ends inside its WAV header, before any sample")


def _samples(reader: ByteReader, order: str, size: int, warn: Warn) -> Iterator[bytes]:
    """The contents of the data chunks, whatever their length fields say."""
    name = b"data"
    is_file = reader.size is not None  # On a pipe, no writer knows the length beforehand.
    while True:
        end = reader.position + size
        if name == b"data":
            yield from reader.pieces(size)
        else:
            reader.skip(size)
        if reader.position < end:
            if is_file and name == b"data" and not reader.stopping.is_set():
                warn_of_length(reader.name, "WAV", True, warn)
            return
        padding = size % 2
        following = reader.peek(padding + 8)
        if len(following) <= padding or is_id3_tag(following[padding:], reader.remaining or 0):
            return
        if not _is_chunk(following[padding:], order, reader):
            if not _is_chunk(following[:8], order, reader):
                break
            padding = 0
        reader.skip(padding)
        name, size = struct.unpack(f"{order}4sI", reader.read(8))
    if name == b"data":
        if is_file:
            warn_of_length(reader.name, "WAV", False, warn)
        yield from reader.pieces()


def _is_chunk(header: bytes, order: str, reader: ByteReader) -> bool:
    """Whether these bytes start a chunk. Samples too can be letters, so its size must also fit."""
    if len(header) < 8:
        return False
    name, size = struct.unpack(f"{order}4sI", header)
    room = _MAX_HEADER_CHUNK if reader.remaining is None else min(reader.remaining, 1 << 24)
    return name in _USUAL_CHUNKS or (is_chunk_name(name) and size <= room)
