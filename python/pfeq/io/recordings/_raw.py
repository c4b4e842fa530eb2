# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header, and the signs that they are not in the format named."""

import os
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...core.errors import InputError
from ._bytes import ByteReader, Encoding, decode_frames
from ._recording import Track, Warn

RAW_FORMATS = {
    "cf32": (Encoding("f", 4), 2),
    "cs16": (Encoding("i", 2), 2),
    "cs8": (Encoding("i", 1), 2),
    "cu8": (Encoding("u", 1, zero=127.5), 2),
    "f32": (Encoding("f", 4), 1),
    "s16": (Encoding("i", 2), 1),
}
GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<samp_rate>\d+)_fc\.raw")

_ENOUGH_TO_JUDGE_BYTES = 1024


def read_raw(reader: ByteReader, path: str, format: str, warn: Warn) -> Track:
    encoding, channels = RAW_FORMATS[format]
    pieces = _checked(reader.pieces(), format, reader.name, warn)
    track = Track(format, decode_frames(pieces, encoding, channels, reader, warn), channels)
    if reader.remaining is not None:
        track.length = reader.remaining // (encoding.width * channels)
    if gqrx := GQRX_NAME.fullmatch(os.path.basename(path)):
        track.samp_rate, track.frequency = float(gqrx["samp_rate"]), float(gqrx["frequency"])
    return track


def _checked(pieces: Iterable[bytes], format: str, name: str, warn: Warn) -> Iterator[bytes]:
    """Passes `pieces` on, and judges the first that is long enough and not silent."""
    position, judged = 0, False
    for piece in pieces:
        if not judged and len(piece.strip(b"\0")) >= _ENOUGH_TO_JUDGE_BYTES:
            aligned = piece[-position % 4 :]
            _check_format(aligned[: len(aligned) // 4 * 4], format, name, warn)
            judged = True
        position += len(piece)
        yield piece


def _check_format(data: bytes, format: str, name: str, warn: Warn) -> None:
    if re.fullmatch(rb"[ -~\t\r\n]+", data) and b"\n" in data and re.search(rb"[ ,]|\d\.\d", data):
        raise InputError(f"{name} holds text, not {format} samples")
    # Integers read as floats spread over the whole range of exponents, at both of its ends.
    exponents = (np.frombuffer(data, "<u4") >> 23 & 0xFF).astype(int) - 127
    exponents = exponents[np.frombuffer(data, "<u4") << 1 != 0]
    if not len(exponents):
        return
    tiny, huge = np.mean(exponents < -64), np.mean(exponents > 64)
    if RAW_FORMATS[format][0].kind == "f":
        if min(tiny, huge) > 0.05:
            raise InputError(
                f"{name} is not {format}: read as floats, its values are absurd. If it holds "
                "integers, give --format cs16, cs8 or cu8"
            )
    elif tiny + huge == 0 and exponents.max() < 24 and len(np.unique(exponents)) > 6:
        warn(f"{name} looks like floats, not {format}; try --format cf32")
    elif format in ("cs8", "cu8") and np.abs(RAW_FORMATS[format][0].decode(data)).mean() > 0.7:
        # With the wrong sign convention, small values come out near full scale.
        other = "cu8" if format == "cs8" else "cs8"
        warn(f"{name} is heavily clipped, or is not {format}; try --format {other}")
