# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling from the samples themselves that they are not stored as a header or an option says."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ._bytes import ByteReader, Encoding, decode_frames
from ._recording import Frames, Warn

_ENOUGH_BYTES = 4096
"""Of signal, to judge by. On a pipe they are waited for."""
# No recording's samples lie beyond these powers of two. Integers read as floats mostly do.
_TINY, _HUGE = -64, 32
_STRAY_SHARE = 0.01
"""Of NaNs and the like, which a damaged recording of floats may hold."""
_ABSURD_SHARE = 0.05
_LEAST_EXPONENTS = 7
"""A signal crosses zero, and so its floats come in many sizes. Dither often is zero instead."""
_LOPSIDED_OCTAVES = 3
_LOUDEST_FLOAT = 2.0


def judged_frames(
    pieces: Iterable[bytes],
    stated: Encoding,
    channels: int,
    reader: ByteReader,
    warn: Warn,
    judge: Callable[[bytes], Encoding],
) -> Iterator[Frames]:
    """As `decode_frames`, in the encoding that `judge` gives for the first that are not silent."""
    rest, held = iter(pieces), b""

    def silence() -> Iterator[bytes]:
        nonlocal held
        for piece in rest:
            held += piece
            if len(held.lstrip(b"\0")) >= _ENOUGH_BYTES:
                return
            # Whole frames and whole words, so that what is judged starts on both.
            zeros = len(held) - len(held.lstrip(b"\0"))
            zeros -= zeros % (4 * stated.width * channels)
            yield held[:zeros]
            held = held[zeros:]

    yield from decode_frames(silence(), stated, channels, reader, warn)
    yield from decode_frames(itertools.chain([held], rest), judge(held), channels, reader, warn)


def _words(data: bytes, order: str) -> NDArray[np.uint32]:
    """Those that are not a float's zero."""
    words = np.frombuffer(data, f"{order}u4", len(data) // 4)
    return words[words << 1 != 0]


def _exponents(words: NDArray[np.uint32]) -> NDArray[np.int64]:
    return (words >> 23 & 0xFF).astype(np.int64) - 127


def are_floats(data: bytes, order: str = "<") -> bool:
    words = _words(data, order)
    exponents, negative = _exponents(words), words >> 31 == 1
    if negative.all() or not negative.any():
        return False
    # Integers that keep to two levels have sane exponents too, but far apart for the two signs.
    lopsided = abs(np.median(exponents[negative]) - np.median(exponents[~negative]))
    sizes, zeros = len(np.unique(exponents)), 1 - 4 * len(words) / len(data.strip(b"\0"))
    return bool(
        np.mean((exponents < _TINY) | (exponents > _HUGE)) <= _STRAY_SHARE
        and (sizes >= _LEAST_EXPONENTS or (sizes > 1 and zeros > _STRAY_SHARE))
        and lopsided <= _LOPSIDED_OCTAVES
    )


def are_absurd_as_floats(data: bytes, order: str = "<") -> bool:
    """Integers read as floats reach both ends of the range of exponents."""
    exponents = _exponents(_words(data, order))
    if len(exponents) < _ENOUGH_BYTES // 16:
        return False
    return bool(min(np.mean(exponents < _TINY), np.mean(exponents > -_TINY)) > _ABSURD_SHARE)


def true_encoding(data: bytes, stated: Encoding, bits: int, name: str, warn: Warn) -> Encoding:
    """How samples are stored whose header says `stated`, of which `bits` are used."""
    order = stated.byte_order
    if stated.kind == "f":
        if stated.width != 4 or not are_absurd_as_floats(data, order):
            return stated
        warn(f"{name} holds integers, although it says floats. Reading them as 32-bit integers")
        return Encoding("i", 4, order)
    if are_floats(data, order):
        if stated.width != 4:
            warn(f"{name} looks like floats, although it says {stated}; try --format cf32 or f32")
            return stated
        warn(f"{name} holds floats, although it says integers. Reading them as floats")
        floats = Encoding("f", 4, order)
        # Cool Edit's floats count in steps of a 16-bit integer, or of a 24-bit one.
        is_loud = (
            np.nanquantile(np.abs(floats.decode(data[: len(data) // 4 * 4])), 0.99) > _LOUDEST_FLOAT
        )
        return replace(floats, full_scale=2.0 ** (23 if bits == 24 else 15)) if is_loud else floats
    if (stated.width, bits) == (4, 24) and _fill_the_low_bytes(_words(data, order)):
        return replace(stated, unused_high_bits=8)
    return stated


def _fill_the_low_bytes(words: NDArray[np.uint32]) -> bool:
    """WAV puts 24 bits at the top of 32, and ALSA's arecord at the bottom."""
    top = words >> 24
    return bool(not top.any() or (np.isin(top, (0, 0xFF)).all() and (words & 0xFF).any()))
