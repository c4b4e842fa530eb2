# SPDX-License-Identifier: GPL-3.0-or-later
"""What a framed signal looks like, and how to send one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import InputError, number, positive
from ...core.modulation import modulate, point_indices

LEAD = 16
"""`Waveform.transmit` leaves this many symbol times at each end for the pulses' tails."""


def root_raised_cosine(times: ArrayLike, rolloff: float) -> NDArray[np.float64]:
    """The pulse of unit energy, at `times` in symbols from its peak."""
    t = np.asarray(times, float)
    # The spectrum is a rectangle with a quarter of a cosine on each side.
    edges = sum(
        np.cos(np.pi * (t + side / 4)) * np.sinc(rolloff * t + side / 4) for side in (1, -1)
    )
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges


@dataclass(frozen=True, eq=False)
class Waveform:
    """Frames of known and data symbols on root-raised-cosine pulses. `load` makes one."""

    name: str
    baud: float
    rolloff: float
    carrier: float | None
    """Where the signal usually lies in a receiver's audio, in hertz."""
    modulation: str
    """The name of the data's modulation, or a description of it."""
    alphabet: Any
    known: NDArray[np.complex64]
    """One frame, with NaN for each data symbol."""
    scrambler: NDArray[np.complex64]
    """For each symbol of a frame, what its data point is multiplied by."""
    variant: str = ""
    """What frames of this kind are called, if there are other `variants`."""
    variants: tuple["Waveform", ...] = ()
    """Other kinds of frame, which the receiver tells apart by their known symbols."""

    @property
    def every_variant(self) -> tuple["Waveform", ...]:
        return (self, *self.variants)

    @cached_property
    def shared_known(self) -> NDArray[np.complex64]:
        """The known symbols on which all variants agree, NaN elsewhere, to the shortest's end."""
        length = min(each.length for each in self.every_variant)
        known = np.array([each.known[:length] for each in self.every_variant])
        return np.where(np.all(np.abs(known - known[0]) < 1e-3, axis=0), known[0], np.nan)

    @property
    def length(self) -> int:
        """Symbols in a frame."""
        return len(self.known)

    @cached_property
    def is_data(self) -> NDArray[np.bool_]:
        return np.isnan(self.known)

    @property
    def data_symbols(self) -> int:
        return int(self.is_data.sum())

    @property
    def bits_per_frame(self) -> int:
        return self.data_symbols * self.alphabet.bits_per_symbol

    def symbols(self, bits: ArrayLike) -> NDArray[np.complex64]:
        """The frames that carry `bits`, one after another."""
        count = np.size(bits)
        if count % self.bits_per_frame:
            raise InputError(
                f"{count} bits do not fill whole frames of {self.bits_per_frame}; pad them"
            )
        data = np.tile(self.is_data, count // self.bits_per_frame)
        sent: NDArray[np.complex64] = np.resize(self.known, len(data))
        sent[data] = modulate(bits, self.alphabet)
        if self.alphabet.differential and count:
            sent = self._step_from_known_symbols(sent, data)
        return np.where(data, sent * np.resize(self.scrambler, len(data)), sent)

    def _step_from_known_symbols(
        self, sent: NDArray[np.complex64], data: NDArray[np.bool_]
    ) -> NDArray[np.complex64]:
        """Re-encodes data that stepped from the last data symbol to step from the last symbol."""
        points = self.alphabet.points
        indices = np.abs(sent[:, None] - points).argmin(axis=1)
        steps = np.zeros(len(sent), int)
        steps[data] = np.diff(indices[data], prepend=0)
        total = np.cumsum(steps)
        last_known = np.maximum.accumulate(np.where(data, 0, np.arange(len(sent))))
        stepped = points[(indices[last_known] + total - total[last_known]) % len(points)]
        return np.where(data, stepped, sent)

    @cached_property
    def references(self) -> NDArray[np.int8]:
        """The point of each known symbol from which differential data steps; -1 elsewhere."""
        needed = ~self.is_data & np.roll(self.is_data, -1) & self.alphabet.differential
        name = "with a differential modulation, the known symbols just before data"
        return point_indices(name, np.where(needed, self.known, 0), self.alphabet)

    def transmit(
        self, bits: ArrayLike, samp_rate: float, carrier: float = 0.0
    ) -> NDArray[np.complex64]:
        """The frames that carry `bits`, back to back, as complex samples of power 1.

        Symbol k peaks at (k + LEAD) / baud seconds. For audio, take the real part.
        """
        sps = number("samp_rate / baud", positive("samp_rate", samp_rate) / self.baud, 1, 1e4)
        cycles = number("carrier", carrier, -samp_rate / 2, samp_rate / 2) / samp_rate
        symbols = np.pad(self.symbols(bits), 2 * LEAD)
        instants = np.arange(int((len(symbols) - 2 * LEAD) * sps))
        whole, fraction = np.divmod(instants / sps, 1)
        first = whole.astype(int)
        # Interpolating a table is exact to -100 dB, and far quicker than the formula.
        grid = np.linspace(-LEAD, LEAD, 2 * LEAD * 256 + 1)
        pulse = root_raised_cosine(grid, self.rolloff)
        samples = np.zeros(len(instants), complex)
        for i in range(1, 2 * LEAD + 1):
            samples += symbols[first + i] * np.interp(fraction + LEAD - i, grid, pulse)
        return (samples * np.exp(2j * np.pi * cycles * instants)).astype(np.complex64)
