# SPDX-License-Identifier: GPL-3.0-or-later
"""What an equalizer gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


class _HasDoppler:
    doppler_hz: Any

    @property
    def doppler(self) -> Any:
        """`doppler_hz`, by the name that it has as a keyword."""
        return self.doppler_hz


@dataclass(frozen=True)
class Estimate(_HasDoppler):
    """What self-tuning has found. Without a baud rate, hertz are cycles a symbol."""

    symbol: int
    """The first output symbol that it describes."""
    locked: bool
    snr_db: float
    """The taps' total power over the noise's, in one sample of the equalizer's input."""
    noise_variance: float
    doppler_hz: float
    """The largest shift of a Jakes spectrum that fades as fast."""
    tap_powers: tuple[float, ...]
    delay_spread_s: float
    """The RMS width of `tap_powers`."""
    carrier_offset_hz: float
    clock_error_ppm: float

    @property
    def taps(self) -> int:
        return len(self.tap_powers)

    @staticmethod
    def from_native(found: Any, baud: float) -> "Estimate":
        # Plain floats: a fast stream has thousands of these a second, each too small for NumPy.
        powers = tuple(found.tap_powers)
        total = sum(powers)
        middle = sum(delay * power for delay, power in enumerate(powers)) / total
        spread = sum((delay - middle) ** 2 * power for delay, power in enumerate(powers)) / total
        return Estimate(
            symbol=found.symbol,
            locked=found.locked,
            snr_db=10 * math.log10(total / found.noise_variance),
            noise_variance=found.noise_variance,
            doppler_hz=found.doppler * baud,
            tap_powers=powers,
            delay_spread_s=math.sqrt(spread) / baud,
            carrier_offset_hz=found.frequency * baud,
            clock_error_ppm=found.clock_error * 1e6,
        )


@dataclass(frozen=True)
class LearnedFading(_HasDoppler):
    """The posterior means of `hybrid-rls`. Row k of every array belongs to symbol k."""

    ar: NDArray[np.float32]
    """(symbols, ar_order): the coefficients, one step a sample."""
    doppler_hz: NDArray[np.float32]
    """The largest shift of a Jakes spectrum that fades as fast."""
    line_of_sight: NDArray[np.complex64]
    """The constant part of a Rician channel."""
    diverged: NDArray[np.bool_]
    """Where the particles were found to have lost the channel, and were started anew."""


@dataclass(frozen=True)
class Decisions:
    """What every equalizer and receiver gives."""

    symbols: NDArray[np.complex64]
    """Posterior means of the symbols sent."""
    llr: NDArray[np.float32]
    """log P(1) / P(0) for each data bit, clipped to 30 either way."""

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The data, one bit a byte, as it went into the modulator."""
        return (self.llr > 0).astype(np.uint8)


@dataclass(frozen=True)
class Result(Decisions):
    """Row k of every array belongs to input symbol k.

    With `transmitters`, the symbols and the bits have a column for each. With antennas on either
    side, `channel` is (symbols, receivers, transmitters, taps * sps).
    """

    channel: NDArray[np.complex64]
    """(symbols, taps * sps): the impulse response's posterior mean, given the samples so far."""
    effective_size: NDArray[np.float32]
    """How many particles carry the weight: 1 / the sum of the squared weights."""
    evidence: NDArray[np.float32]
    """log p(a symbol's samples | those before). The sum compares models on the same samples."""
    estimates: tuple[Estimate, ...] = ()
    """What self-tuning found: about one in a thousand symbols, and one at each change of lock."""
    fading: LearnedFading | None = None
    """What `hybrid-rls` learned."""
    _lock: NDArray[np.bool_] | None = field(default=None, repr=False)
    _extrinsic: NDArray[np.float32] | None = field(default=None, repr=False)

    @property
    def lock(self) -> NDArray[np.bool_]:
        """For each symbol, whether a signal was being received. All true if that was not judged."""
        if self._lock is None:
            return np.ones(self.symbols.shape, bool)
        return self._lock.reshape(self.symbols.shape)

    @property
    def extrinsic(self) -> NDArray[np.float32]:
        """`llr` without each bit's own `prior`: what a decoder that gave the prior should get."""
        return self.llr if self._extrinsic is None else self._extrinsic

    @property
    def estimate(self) -> Estimate | None:
        """The latest of `estimates` that had lock, or else the latest."""
        return max(self.estimates, key=lambda each: (each.locked, each.symbol), default=None)

    @staticmethod
    def from_native(queue: Any, shape: Any, baud: float, arrays: Any = None) -> "Result":
        """Takes what is complete out of an engine's queue, unless that is given as `arrays`."""
        symbols, llr, channel, effective_size, evidence, *judged = arrays or queue.take(shape)
        lock = judged[0] != 0 if judged and len(judged[0]) else None
        estimates = tuple(Estimate.from_native(each, baud) for each in queue.take_estimates())
        channel = channel.reshape(-1, shape.channel_size)
        return Result(symbols, llr, channel, effective_size, evidence, estimates, _lock=lock)

    @staticmethod
    def join(pieces: Sequence["Result"]) -> "Result":
        """Consecutive results of one stream as one."""
        arrays = ("symbols", "llr", "channel", "effective_size", "evidence")
        joined: dict[str, Any]
        joined = {name: np.concatenate([getattr(p, name) for p in pieces]) for name in arrays}
        for name in ("lock", "extrinsic"):
            if any(getattr(piece, f"_{name}") is not None for piece in pieces):
                joined[f"_{name}"] = np.concatenate([getattr(piece, name) for piece in pieces])
        if learned := [vars(piece.fading).values() for piece in pieces if piece.fading]:
            joined["fading"] = LearnedFading(*map(np.concatenate, zip(*learned, strict=True)))
        return Result(**joined, estimates=tuple(e for piece in pieces for e in piece.estimates))
