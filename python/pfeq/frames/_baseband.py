# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream at two samples a symbol. Frequencies in this package are in cycles a symbol."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Reals = NDArray[np.floating]


def phasor(cycles: Reals) -> Samples:
    """exp(2 pi j cycles), several times quicker in single precision."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def power(values: NDArray[np.complexfloating]) -> Reals:
    return values.real**2 + values.imag**2


class Stretch:
    """Consecutive samples, scaled to a power of 1 and with the radio's DC offset taken out."""

    def __init__(self, raw: Samples, dc_frequency: float) -> None:
        self.live = raw != 0
        """False in the gaps that zeros, NaN and the ends of the input leave."""
        count = max(np.count_nonzero(self.live), 1)
        self.scale = float(np.abs(raw).max()) or 1.0
        self.samples = (raw.astype(np.complex128) / self.scale).astype(np.complex64)
        self.dc_tone = None
        if abs(dc_frequency) < 1:
            self.dc_tone = phasor(dc_frequency / 2 * np.arange(len(raw))) * self.live
            self.samples -= self.dc_tone * (np.vdot(self.dc_tone, self.samples) / count)
        level = float(np.sqrt(power(self.samples).sum() / count)) or 1.0
        self.samples *= np.float32(1 / level)
        self.scale *= level


class Baseband:
    """The recent samples, by their index in the stream. Beyond its ends they are zero."""

    def __init__(self, dc_frequency: float) -> None:
        self._dc_frequency = dc_frequency
        self._pieces: list[Samples] = []
        self._first = 0
        self.end = 0
        self.finished = False

    def append(self, samples: Samples) -> None:
        self._pieces.append(samples)
        self.end += len(samples)

    def forget_before(self, index: int) -> None:
        count = min(index, self.end) - self._first
        if count > 0:
            self._pieces = [self._joined()[count:]]
            self._first += count

    def stretch(self, start: int, stop: int) -> Stretch:
        raw = np.zeros(stop - start, np.complex64)
        low, high = max(start, self._first), min(stop, self.end)
        if low < high:
            raw[low - start : high - start] = self._joined()[low - self._first : high - self._first]
        return Stretch(raw, self._dc_frequency)

    def _joined(self) -> Samples:
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0]
