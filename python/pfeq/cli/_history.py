# SPDX-License-Identifier: GPL-3.0-or-later
"""Digests of a stream of any length, each in a fixed amount of memory."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np


class Thinned:
    """Evenly spaced rows of a stream: all of them, until there are more than `capacity`."""

    def __init__(self, capacity: int, empty: np.ndarray) -> None:
        self.rows = empty
        self._capacity = capacity
        self._stride = 1
        self._seen = 0

    def add(self, rows: np.ndarray) -> None:
        if len(rows):
            self.rows = np.concatenate(
                [self.rows, rows[-self._seen % self._stride :: self._stride]]
            )
            self._seen += len(rows)
        while len(self.rows) > self._capacity:
            self.rows = self.rows[::2]
            self._stride *= 2


class Latest:
    """The last `count` samples of a stream."""

    def __init__(self, count: int) -> None:
        self._count, self._held = count, 0
        self._pieces: deque[np.ndarray] = deque()

    def add(self, samples: np.ndarray) -> None:
        self._pieces.append(samples)
        self._held += len(samples)
        while self._held - len(self._pieces[0]) > self._count:
            self._held -= len(self._pieces.popleft())

    def samples(self) -> np.ndarray:
        return np.concatenate(self._pieces or [np.zeros(0)])[-self._count :]


class TimeBins:
    """Means of rows over equal spans of time, which double whenever time outgrows them."""

    def __init__(self, count: int, seconds: float) -> None:
        self.seconds = seconds
        self._sums: np.ndarray = np.zeros((count, 0))
        self._counts = np.zeros(count)

    def add(self, times: np.ndarray, rows: np.ndarray) -> None:
        if not len(times):
            return
        while times[-1] >= self.seconds * len(self._counts):
            self._sums, self._counts = _halved(self._sums), _halved(self._counts)
            self.seconds *= 2
        width = rows.shape[1]
        self._sums = np.pad(self._sums, [(0, 0), (0, max(width - self._sums.shape[1], 0))])
        bins = np.clip(times // self.seconds, 0, len(self._counts) - 1).astype(int)
        used, starts, counts = np.unique(bins, return_index=True, return_counts=True)
        self._sums[used, :width] += np.add.reduceat(rows, starts, dtype=float)
        self._counts[used] += counts

    def means(self) -> np.ndarray:
        """(bins, columns), with NaN where nothing was added."""
        return self._sums / np.where(self._counts, self._counts, np.nan)[:, None]


def _halved(values: np.ndarray) -> np.ndarray:
    merged = values[::2] + values[1::2]
    return np.concatenate([merged, np.zeros_like(merged)])


class Band(NamedTuple):
    centre: float
    width: float


class Spectrum:
    """The mean power spectrum, fine enough to show a signal of `baud`."""

    _BINS_A_BAUD = 48
    _MAX_SAMPLES_A_SECOND = 200e3  # Of a faster stream, only some segments are transformed.
    _BATCH_SAMPLES = 1 << 15  # A live stream's small pieces would each cost as much.
    _STANDS_OUT = 2.0

    def __init__(self, samp_rate: float, baud: float, is_complex: bool) -> None:
        self._size = 2 ** int(np.clip(math.log2(self._BINS_A_BAUD * samp_rate / baud) + 1, 8, 16))
        self._stride = math.ceil(samp_rate / self._MAX_SAMPLES_A_SECOND)
        self._window = np.hanning(self._size)
        self._sum = np.zeros(self._size)
        self._held: list[np.ndarray] = [np.zeros(0, np.float32)]
        self._seen = 0
        self.is_silent = True
        frequencies = np.fft.fftfreq(self._size, 1 / samp_rate)
        order = np.argsort(frequencies)
        self._shown = order if is_complex else order[frequencies[order] >= 0]
        self.frequencies = frequencies[self._shown]
        self._baud_bins = int(np.clip(baud / samp_rate * self._size, 1, len(self._shown)))

    @property
    def power(self) -> np.ndarray:
        self._transform()
        return self._sum[self._shown]

    def add(self, samples: np.ndarray) -> None:
        self.is_silent = self.is_silent and not np.any(np.isfinite(samples) & (samples != 0))
        self._held.append(samples)
        if sum(map(len, self._held)) >= self._BATCH_SAMPLES:
            self._transform()

    def _transform(self) -> None:
        samples = np.concatenate(self._held)
        count = len(samples) // self._size
        self._held = [samples[count * self._size :]]
        segments: np.ndarray = samples[: count * self._size].reshape(count, self._size)
        segments = segments[-self._seen % self._stride :: self._stride]
        self._seen += count
        segments = segments[np.isfinite(segments).all(axis=1)].astype(complex)
        if len(segments):
            segments -= segments.mean(axis=1, keepdims=True)
            self._sum += np.sum(np.abs(np.fft.fft(segments * self._window)) ** 2, axis=0)

    def strongest_band(self) -> Band | None:
        """Where a signal of about this baud rate would best fit, if anything stands out."""
        # A median over a few bins takes out carriers and spurs.
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(self.power, 4, "edge"), 9)
        power = np.median(windows, axis=1)
        smooth = _moving_mean(power, self._baud_bins // 4 + 1)
        peak = int(np.argmax(_moving_mean(power, self._baud_bins)))
        floor = np.quantile(smooth, 0.1)
        level = _moving_mean(power, self._baud_bins)[peak]
        if level <= self._STANDS_OUT * floor:
            return None
        # The band ends where the power has stayed low for longer than a fade's notch.
        high = np.flatnonzero(smooth > (level + floor) / 2)
        runs = np.split(high, np.flatnonzero(np.diff(high) > self._baud_bins // 2) + 1)
        if not len(high):
            return None
        run = min(runs, key=lambda each: np.abs(each - peak).min())
        low, top = self.frequencies[run[[0, -1]]]
        return Band((low + top) / 2, top - low)


def _moving_mean(values: np.ndarray, count: int) -> np.ndarray:
    sums = np.cumsum(np.pad(values, (count // 2 + 1, (count - 1) // 2)))
    return (sums[count:] - sums[:-count]) / count
