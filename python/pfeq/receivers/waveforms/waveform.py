# SPDX-License-Identifier: GPL-3.0-or-later
"""What a framed signal looks like, and how to send one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import InputError, number, one_of, positive
from ...core.modulation import modulate, point_indices
from .characters import byte_format
from .mode import Mode

LEAD = 16
"""`Waveform.transmit` leaves this many symbol times at each end for the pulses' tails."""
MAX_SAMPLES = 100_000_000
_MAX_SECONDS = 3600
_PIECE = 1 << 16
_PAUSE = 200  # Symbol times between bursts, for their echoes to die.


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
    modes: tuple[Mode, ...] = ()
    """The ways in which this kind of frame may be coded."""
    lead_in: NDArray[np.complex64] = field(default_factory=lambda: np.zeros(0, np.complex64))
    """What a modem sends before a transmission, and the receiver has no use for."""
    preamble: NDArray[np.complex64] = field(default_factory=lambda: np.zeros((0, 0), np.complex64))
    """(segments, symbols) that open a train of frames and name their variant, if any do."""

    @property
    def every_variant(self) -> tuple["Waveform", ...]:
        return (self, *self.variants)

    @property
    def mode_names(self) -> list[str]:
        return [mode.name for each in self.every_variant for mode in each.modes]

    def check_coded(self) -> None:
        if not self.mode_names:
            raise InputError(f"the waveform {self.name!r} has no [coding], and so no payload")

    def in_mode(self, name: str | None) -> "Waveform":
        """With only the variant and the mode that have this name. None is for the only one."""
        self.check_coded()
        names = self.mode_names
        if name is None and len(names) > 1:
            raise InputError(f"choose a mode of {self.name!r}: {', '.join(names)}")
        name = one_of("mode", names[0] if name is None else name, names)
        pairs = ((each, mode) for each in self.every_variant for mode in each.modes)
        variant, mode = next(pair for pair in pairs if pair[1].name == name)
        return replace(variant, variants=(), modes=(mode,))

    @cached_property
    def shared_known(self) -> NDArray[np.complex64]:
        """The known symbols on which all variants agree, NaN elsewhere, to the shortest's end."""
        length = min(each.length for each in self.every_variant)
        known = np.array([each.known[:length] for each in self.every_variant])
        return np.where(np.all(np.abs(known - known[0]) < 1e-3, axis=0), known[0], np.nan)

    @cached_property
    def signature(self) -> NDArray[np.complex64]:
        """What a search looks for, with 0 where unknown: a preamble's segment, or else a frame."""
        if not self.preamble.size:
            return np.nan_to_num(self.shared_known)
        segments = np.concatenate([each.preamble for each in self.every_variant])
        return np.where(np.all(segments == segments[0], axis=0), segments[0], 0)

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
        """The frames that carry `bits`, one after another, behind the preamble if there is one."""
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
        sent = np.where(data, sent * np.resize(self.scrambler, len(data)), sent)
        return np.concatenate([self.preamble.ravel(), sent])

    @cached_property
    def as_coded(self) -> "Waveform":
        """With the first mode's alphabet and scrambler, so that its bits are the coding's."""
        mode, scrambler = self.modes[0], self.scrambler.copy()
        scrambler[self.is_data] = mode.scrambler
        return replace(self, alphabet=mode.alphabet, scrambler=scrambler)

    def encode(
        self, data: bytes, mode: str | None = None, characters: str | None = None
    ) -> NDArray[np.complex64]:
        """The symbols that a modem sends for `data`, with zeros between its transmissions."""
        chosen = self.in_mode(mode)
        (coded,) = chosen.modes
        check_characters(chosen, characters)
        if len(data) > _MAX_SECONDS * chosen.baud / chosen.length * coded.frame_inputs / 8:
            raise InputError(f"{len(data)} bytes take over an hour in mode {coded.name}; send less")
        pause = np.zeros(_PAUSE, np.complex64)
        sent = coded.encode(data, byte_format(characters))
        parts = [
            part for bits in sent for part in (pause, chosen.lead_in, chosen.as_coded.symbols(bits))
        ]
        return np.concatenate([pause[:0], *parts[1:]])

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
        return self.shape(self.symbols(bits), samp_rate, carrier)

    def shape(
        self, symbols: NDArray[np.complex64], samp_rate: float, carrier: float = 0.0
    ) -> NDArray[np.complex64]:
        """Any symbols on this waveform's pulses, as in `transmit`."""
        sps = number("samp_rate / baud", positive("samp_rate", samp_rate) / self.baud, 1, 1e4)
        cycles = number("carrier", carrier, -samp_rate / 2, samp_rate / 2) / samp_rate
        if len(symbols) * sps > MAX_SAMPLES:
            raise InputError(
                f"the signal would have over {MAX_SAMPLES:,} samples; send less, or lower samp_rate"
            )
        samples = np.zeros(int((len(symbols) + 2 * LEAD) * sps), np.complex64)
        symbols = np.pad(symbols, 2 * LEAD)
        # Interpolating a table is exact to -100 dB, and far quicker than the formula.
        grid = np.linspace(-LEAD, LEAD, 2 * LEAD * 256 + 1)
        pulse = root_raised_cosine(grid, self.rolloff)
        for start in range(0, len(samples), _PIECE):
            instants = np.arange(start, min(start + _PIECE, len(samples)))
            whole, fraction = np.divmod(instants / sps, 1)
            first, piece = whole.astype(int), np.zeros(len(instants), complex)
            for i in range(1, 2 * LEAD + 1):
                piece += symbols[first + i] * np.interp(fraction + LEAD - i, grid, pulse)
            samples[instants] = piece * np.exp(2j * np.pi * cycles * instants)
        return samples


def check_characters(waveform: Waveform, characters: str | None) -> None:
    byte_format(characters)
    if characters is not None and any(mode.packets for mode in waveform.modes):
        raise InputError(f"{waveform.name!r} sends packets, which have no start-stop characters")
