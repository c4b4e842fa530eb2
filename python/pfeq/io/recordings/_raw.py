# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header, and the signs that they are not in the format named."""

import functools
import os
import re

import numpy as np

from ...core.errors import InputError
from ._bytes import ByteReader, Encoding
from ._judging import are_absurd_as_floats, are_floats, judged_frames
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
    judge = functools.partial(_checked, format, reader.name, warn)
    frames = judged_frames(reader.pieces(), encoding, channels, reader, warn, judge)
    track = Track(format, frames, channels)
    if reader.remaining is not None:
        track.length = reader.remaining // (encoding.width * channels)
    if gqrx := GQRX_NAME.fullmatch(os.path.basename(path)):
        track.samp_rate, track.frequency = float(gqrx["samp_rate"]), float(gqrx["frequency"])
    return track


def _checked(format: str, name: str, warn: Warn, data: bytes) -> Encoding:
    """The format's encoding. It was asked for, so it is refused or doubted, but never replaced."""
    encoding = RAW_FORMATS[format][0]
    if len(data.strip(b"\0")) < _ENOUGH_TO_JUDGE_BYTES:
        return encoding
    if re.fullmatch(rb"[ -~\t\r\n]+", data) and b"\n" in data and re.search(rb"[ ,]|\d\.\d", data):
        raise InputError(f"{name} holds text, not {format} samples")
    if encoding.kind == "f":
        if are_absurd_as_floats(data):
            raise InputError(
                f"{name} is not {format}: read as floats, its values are absurd. If it holds "
                "integers, give --format cs16, cs8 or cu8"
            )
    elif are_floats(data):
        warn(f"{name} looks like floats, not {format}; try --format cf32")
    elif format in ("cs8", "cu8") and np.abs(encoding.decode(data.lstrip(b"\0"))).mean() > 0.7:
        # With the wrong sign convention, small values come out near full scale.
        other = "cu8" if format == "cs8" else "cs8"
        warn(f"{name} is heavily clipped, or is not {format}; try --format {other}")
    return encoding
