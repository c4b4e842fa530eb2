# SPDX-License-Identifier: GPL-3.0-or-later
"""What an equalizer gives back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Result:
    """Row k of every array belongs to input symbol k."""

    symbols: NDArray[np.complex64]
    """Posterior means of the symbols sent."""
    llr: NDArray[np.float32]
    """log P(1) / P(0) for each data bit, clipped to 30 either way."""
    channel: NDArray[np.complex64]
    """(symbols, taps * sps): the impulse response's posterior mean, given the samples so far."""
    effective_size: NDArray[np.float32]
    """How many particles carry the weight: 1 / the sum of the squared weights."""
    evidence: NDArray[np.float32]
    """log p(a symbol's samples | those before). The sum compares models on the same samples."""

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The data, one bit a byte, as it went into the modulator."""
        return (self.llr > 0).astype(np.uint8)

    @staticmethod
    def join(pieces: Sequence["Result"]) -> "Result":
        """Consecutive results of one stream as one."""
        arrays = ("symbols", "llr", "channel", "effective_size", "evidence")
        return Result(*(np.concatenate([getattr(p, name) for p in pieces]) for name in arrays))
