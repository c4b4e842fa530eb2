# SPDX-License-Identifier: GPL-3.0-or-later
"""FLAC and compressed WAV, through libsndfile."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.errors import InputError
from ._bytes import ByteReader
from ._recording import Frames, Track, Warn

_FLAC_BLOCK_FRAMES = 4096
_UNKNOWN_LENGTH = 1 << 62


def read_with_soundfile(reader: ByteReader, kind: str, warn: Warn) -> Track:
    import soundfile

    if reader.size is None:
        raise InputError(
            f"{kind} cannot be read from a pipe; name the file, or decode it on the way, as with "
            "`sox FILE -t wav -e float -`"
        )

    class ForwardOnly(soundfile.SoundFile):
        """soundfile seeks after every read, which fails in a FLAC that was never finished."""

        def seekable(self) -> bool:
            return False

    os.lseek(reader.descriptor, 0, os.SEEK_SET)
    try:
        # Given the descriptor itself, libsndfile would close it when it fails.
        file = ForwardOnly(os.fdopen(reader.descriptor, "rb", buffering=0, closefd=False))
    except RuntimeError:
        raise InputError(
            f"{reader.name} cannot be read as {kind}: its header is cut or damaged, or its "
            "compression is unknown"
        ) from None
    length = file.frames if 0 < file.frames < _UNKNOWN_LENGTH else None
    return Track(
        f"{file.format.lower()} ({file.subtype_info})",
        _frames(file, length, reader, warn),
        file.channels,
        file.samplerate,
        length,
        is_sound=True,
    )


def _frames(file: Any, length: int | None, reader: ByteReader, warn: Warn) -> Iterator[Frames]:
    count, failed = 0, False
    with file:
        try:
            # Small reads, since one that meets damage gives nothing.
            while len(frames := file.read(_FLAC_BLOCK_FRAMES, np.float32, always_2d=True)):
                count += len(frames)
                yield frames
        except RuntimeError:
            failed = True
    if failed or count < (length or 0):
        warn(f"{reader.name} is cut or damaged after {count} samples. Read up to there")
