# SPDX-License-Identifier: GPL-3.0-or-later
"""What the frame receiver gives back."""

from dataclasses import dataclass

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
