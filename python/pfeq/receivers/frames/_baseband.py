# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream at two samples a symbol. Frequencies in this package are in cycles a symbol."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ... import _native

Samples = NDArray[np.complex64]
Reals = NDArray[np.floating]
T = TypeVar("T")
Waiting = Generator[None, None, T]
"""A generator that yields whenever it needs more samples."""

_BLOCK = 16
_SPIKE, _LOUD, _TONE = 100, 10, 40  # Times the power around a sample, an end, or a line.
_SKIRT = 0.04


def phasor(cycles: Reals) -> Samples:
    """exp(2 pi j cycles), several times quicker in single precision."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def power(values: NDArray[np.complexfloating]) -> Reals:
    if values.dtype == np.complex64 and values.size > 2000:  # Below this, the call costs more.
        return _native.powers(values).reshape(values.shape)
    return values.real**2 + values.imag**2


def running_mean(values: np.ndarray, width: int) -> Reals:
    """Centred, and over fewer values near the ends."""
    sums, places = np.cumsum(np.append(0.0, values)), np.arange(len(values))
    low, high = np.maximum(places - width // 2, 0), np.minimum(places + width // 2, len(values))
    return (sums[high] - sums[low]) / (high - low)


def strongest_tone(samples: Samples) -> float | None:
    """The frequency of a line that stands far above the spectrum around it, if there is one."""
    size = fft.next_fast_len(2 * len(samples))
    spectrum = power(fft.fft(samples, size))
    top = int(spectrum.argmax())
    around = spectrum.take(np.arange(top - 100, top + 101), mode="wrap")
    if not spectrum[top] > _TONE * np.median(around):
        return None
    return 2 * (top + peak(np.arange(-1, 2), np.sqrt(around[99:102]))) / size


def peak(places: NDArray[np.number], values: Reals) -> float:
    """The top of the parabola through the highest value and its neighbours."""
    i = min(max(int(values.argmax()), 1), len(values) - 2)
    before, at, after = map(float, values[i - 1 : i + 2])
    bend = 2 * at - before - after
    shift = min(max((after - before) / (2 * bend), -1), 1) if bend > 0 else 0
    return float(places[i] + shift * (places[1] - places[0]))


def _spikes(powers: Reals, width: int) -> NDArray[np.bool_]:
    """The samples far above any level that lasts for `width` blocks around them."""
    starts = np.arange(0, len(powers), _BLOCK)
    levels = np.add.reduceat(powers, starts) / _BLOCK
    if levels.max() < _SPIKE / _BLOCK * levels[:-1].min(initial=np.inf) or width < 2:
        return np.zeros(len(powers), bool)
    # A gap says nothing of the level, and nor does what lies beyond the ends.
    levels = np.pad(np.where(levels > 0, levels, np.inf), width - 1, constant_values=np.inf)
    lasting = sliding_window_view(sliding_window_view(levels, width).min(axis=1), width).max(axis=1)
    return powers > _SPIKE * np.repeat(lasting, _BLOCK)[: len(powers)]


class Stretch:
    """Consecutive samples at a power of 1, without spikes or the radio's DC offset."""

    def __init__(
        self, raw: Samples, dc_frequency: float, frame_length: int, known: NDArray[np.intp] | None
    ) -> None:
        powers = power(raw).astype(float)
        self.live = (powers > 0) & ~_spikes(powers, min(2 * frame_length // _BLOCK - 1, 8))
        """False in the gaps that zeros, NaN, spikes and the ends of the input leave."""
        count = max(np.count_nonzero(self.live), 1)
        level = np.sqrt(powers @ self.live / count)
        self.samples = raw * (self.live * np.float32(1 / (level or 1)))
        self.dc_tone = None
        if abs(dc_frequency) < 1:
            self.dc_tone = phasor(dc_frequency / 2 * np.arange(len(raw))) * self.live
            offset = np.vdot(self.dc_tone, self.samples) / count
            if known is not None and (heard := np.count_nonzero(self.live[known])):
                # Data that are all alike have a mean of their own, which known symbols lack.
                surer = np.vdot(self.dc_tone[known], self.samples[known]) / heard
                offset = surer if abs(surer - offset) > 3 / np.sqrt(heard) else offset
            self.samples -= self.dc_tone * np.complex64(offset)
            self._normalise()

    def ignore_loud_ends(self, border: int) -> None:
        """Makes a gap of `border` samples at either end if they are far louder than the middle."""
        powers = power(self.samples)
        usual = powers[border:-border].sum() / max(np.count_nonzero(self.live[border:-border]), 1)
        for end in (slice(border), slice(-border, None)):
            if powers[end].mean() > _LOUD * usual:
                self.live[end], self.samples[end] = False, 0
        if self.dc_tone is not None:
            self.dc_tone *= self.live

    def keep_band(self, middle: float, edge: float) -> None:
        """Removes the neighbours: what lies more than `edge` from the frequency `middle`."""
        size = fft.next_fast_len(len(self.samples))
        beyond = np.abs(fft.fftfreq(size, 0.5) - middle) - edge
        passed = np.clip(1 - beyond / _SKIRT, 0, 1).astype(np.float32)
        self.samples = fft.ifft(fft.fft(self.samples, size) * passed)[: len(self.live)] * self.live
        self._normalise()

    def _normalise(self) -> None:
        energy = power(self.samples).sum() + 1e-12
        self.samples *= np.float32(np.sqrt(np.count_nonzero(self.live) / energy))


class Baseband:
    """The recent samples, by their index in the stream. Beyond its ends they are zero."""

    def __init__(self, baud: float, carrier: float, frame_length: int, mirrored: bool) -> None:
        self.carrier = carrier  # The input's frequency that is 0 here, in hertz.
        self._sense = -1 if mirrored else 1
        self._baud, self._frame_length = baud, frame_length
        self._pieces: list[Samples] = []
        self._first = 0
        self.end = 0
        self.finished = False

    def append(self, samples: Samples) -> None:
        self._pieces.append(samples.conj() if self._sense < 0 else samples)
        self.end += len(samples)

    def hertz(self, frequency: float) -> float:
        """Where a frequency here lies in the input."""
        return self.carrier + self._sense * frequency * self._baud

    def wait_for(self, index: int) -> Waiting[None]:
        while self.end < index and not self.finished:
            yield

    def forget_before(self, index: int) -> None:
        count = min(index, self.end) - self._first
        if count > 0:
            self._pieces = [self._joined()[count:]]
            self._first += count

    def stretch(self, start: int, stop: int, known: NDArray[np.intp] | None = None) -> Stretch:
        """`known` are the places in it, if any, where known symbols peak."""
        raw = np.zeros(stop - start, np.complex64)
        low, high = max(start, self._first), min(stop, self.end)
        if low < high:
            raw[low - start : high - start] = self._joined()[low - self._first : high - self._first]
        return Stretch(raw, -self._sense * self.carrier / self._baud, self._frame_length, known)

    def _joined(self) -> Samples:
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0]
