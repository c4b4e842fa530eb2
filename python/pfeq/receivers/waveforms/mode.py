# SPDX-License-Identifier: GPL-3.0-or-later
"""How a message becomes the data of frames."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.coding import Coding, Scrambler, Spreading
from ...core.coding.stages import Bits
from ._packets import Plain
from .characters import Octets

MARKER_BITS = 32


def marker_bits(marker: int | None) -> Bits:
    """Most significant first."""
    places = np.arange(MARKER_BITS if marker is not None else 0)[::-1]
    return ((marker or 0) >> places & 1).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Mode:
    name: str
    alphabet: Any
    scrambler: NDArray[np.complex64]
    """For each data symbol of a frame, what its point is multiplied by."""
    coding: Coding
    packets: Plain | None = None
    """What a frame holds, if each is coded by itself. Otherwise the code runs on, as a stream."""
    whitening: Scrambler | None = None
    """Of a packet."""
    start: int | None = None
    end: int | None = None
    """The markers around a stream's message."""
    flush: int = 0
    """The zeros that follow it, besides those that empty the interleaver."""
    spreading: Spreading | None = None

    def coded_bits(self, symbols: int) -> int:
        """How many of the coding's bits so many data symbols carry."""
        bits = symbols * self.alphabet.bits_per_symbol
        return bits // self.spreading.chips * self.spreading.bits if self.spreading else bits

    @property
    def frame_bits(self) -> int:
        return self.coded_bits(len(self.scrambler))

    @property
    def frame_inputs(self) -> float:
        """The bits that the encoder takes for a frame, on average."""
        frames = 1024
        return (self.coding.inputs(frames * self.frame_bits) - self.coding.inputs(0)) / frames

    @property
    def packet_size(self) -> int:
        """The octets that a frame holds, if it is coded by itself."""
        return (self.coding.inputs(self.frame_bits) - self.coding.code.memory) // 8

    def frames_for(self, inputs: int) -> int:
        """How many it takes for so many bits of a stream to go out whole."""
        frames = max(int((inputs - self.coding.inputs(0)) / self.frame_inputs) - 1, 1)
        while self.coding.inputs(frames * self.frame_bits) < inputs:
            frames += 1
        return frames

    def encode(self, data: bytes, form: Octets) -> list[Bits]:
        """The bits of the data symbols, for each transmission that `data` need."""
        if self.packets:
            size = self.packet_size
            packets = [
                form.encode(each.ljust(size, b"\0")) for each in self.packets.split(data, size)
            ]
            packets = [self.whitening.bits(each) if self.whitening else each for each in packets]
            return [self.coding.encode(each, self.frame_bits) for each in packets]
        message = np.concatenate(
            [marker_bits(self.start), form.encode(data), marker_bits(self.end)]
        )
        frames = self.frames_for(len(message) + max(self.flush, self.coding.code.memory))
        bits = self.coding.encode(message, frames * self.frame_bits)
        return [self.spreading.encode(bits) if self.spreading else bits]
