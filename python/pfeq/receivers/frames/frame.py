# SPDX-License-Identifier: GPL-3.0-or-later
"""What the frame receiver gives back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.result import Decisions


@dataclass(frozen=True)
class Frame(Decisions):
    """One frame's data symbols, as they were on the air, and the channel that they came through."""

    time: float
    """When the first symbol peaks, in seconds from the first sample, by the paths' mean delay."""
    carrier: float
    """In hertz, in the input."""
    snr_db: float
    """Es/N0."""
    doppler: float
    """The fading's two-sigma spread, in hertz."""
    delay_spread: float
    """From the first path to the last that is within 10 dB of the strongest, in seconds."""
    channel: NDArray[np.complex64]
    """The impulse response through the matched filter, with a mean Es of 1: a row for every 16
    symbols, and 81 columns half a symbol apart."""
    missing: float
    """The share of the data that lay before or after the input. Those bits have an llr of 0."""
    variant: str
    """Which of the waveform's variants it is; empty if there are none."""

    @property
    def complete(self) -> bool:
        return not self.missing


@dataclass(frozen=True)
class Payload:
    """Decoded bytes: a packet, or the next piece of a stream."""

    data: bytes
    """Empty unless it is `good`."""
    good: bool
    """False for a frame whose packet could not be decoded."""
    intact: bool
    """False if a checksum in it fails, though the header's holds."""
    last: bool
    """Whether a message ends with it. A packet is a message."""
    mode: str
    time: float
    """Of the packet's frame, or at which a stream's first bit here entered the encoder."""
    carrier: float
    error_rate: float
    """The share of its bits that the decoder expects to be wrong."""
    llr: NDArray[np.float32] | None = None
    """For a packet, good or not: the decoder's soft value of each bit that its frame holds."""


def joined(pieces: list[Frame | None], count: int, seconds: float) -> list[Frame]:
    """The frame that `count` pieces of so many `seconds` make, if any was received."""
    heard = [each for each in pieces if each]
    if not heard:
        return []
    whole = [*pieces, *[None] * (count - len(pieces))]

    def row(name: str) -> np.ndarray:
        nothing = np.zeros_like(getattr(heard[0], name))
        return np.concatenate([getattr(each, name) if each else nothing for each in whole])

    means: dict[str, Any] = {
        name: float(np.mean([getattr(each, name) for each in heard]))
        for name in ("carrier", "snr_db", "doppler", "delay_spread")
    }
    missing = 1 - sum(1 - each.missing for each in heard) / count
    arrays: dict[str, Any] = {name: row(name) for name in ("symbols", "llr", "channel")}
    time = heard[0].time - seconds * [each is None for each in pieces].index(False)
    return [replace(heard[0], time=time, missing=missing, **arrays, **means)]
