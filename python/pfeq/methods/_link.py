# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters that all methods share, and the pieces of an engine that several build."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core.errors import InputError, number, numbers, one_of, positive, whole_number
from ..core.result import Result


class Built(NamedTuple):
    """What a method returns if it has more to give than an engine."""

    engine: Any
    present: Callable[[Result], Result] | None = None
    """Rearranges the engine's results."""
    model: Any = None
    """The native ChannelModel, if it was given in full, and so can be replaced while running."""


@dataclass(frozen=True)
class Link:
    alphabet: Any
    sps: int
    """The samples in a symbol period, from all the receivers together."""
    baud: float
    has_pilots: bool
    """Whether known symbols follow unknown ones, and so will settle the rotation."""
    seed: int
    simd: str
    transmitters: int = 1
    longest_known_run: int = 0
    """The most known symbols in a row, in `training` or `known`."""

    def config(self, tracking: Any, particles: int, lag: int) -> Any:
        """The native FilterConfig."""
        return _native.FilterConfig(
            self.alphabet,
            tracking,
            self.sps,
            whole_number("particles", particles, 1, _native.MAX_PARTICLES),
            whole_number("lag", lag, 0, _native.MAX_LAG),
            self.simd,
        )

    def channel(self, channel: Any) -> NDArray[np.complex64]:
        """Known taps as (rows, taps * sps): one row, or one for each symbol."""
        try:
            taps = np.atleast_2d(np.asarray(channel, np.complex64))
        except (TypeError, ValueError):
            raise InputError("channel must be an array of complex taps") from None
        if taps.ndim != 2 or not taps.size or not np.all(np.isfinite(taps)):
            raise InputError("channel must be finite taps: one row, or one row for each symbol")
        return np.pad(taps, ((0, 0), (0, -taps.shape[1] % self.sps)))

    def length(self, channel: ArrayLike) -> int:
        """That of known taps, in symbols."""
        return self.channel(channel).shape[1] // (self.transmitters * self.sps)

    def nominal_noise(self, channel: ArrayLike) -> float:
        """A noise variance for searches whose decisions do not depend on it."""
        return float(np.mean(np.abs(self.channel(channel)) ** 2)) or 1.0

    def known_taps(self, channel: ArrayLike, noise_variance: float | None) -> Any:
        """The native tracker for a channel that is given."""
        if noise_variance is None:
            raise InputError("a known channel needs its noise_variance too")
        variance = positive("noise_variance", noise_variance)
        return _native.KnownTaps(self.typical_taps(channel), variance)

    def typical_taps(self, channel: ArrayLike) -> list[complex]:
        """The one row; or, if each symbol has its own, one that sets the scale to expect."""
        taps = self.channel(channel)
        return (taps[0] if len(taps) == 1 else np.sqrt(np.mean(np.abs(taps) ** 2, axis=0))).tolist()

    def ar(self, ar: ArrayLike | None, doppler: float | None, order: int) -> list[float] | None:
        """The fading's AR coefficients, from whichever of the two is given."""
        order = whole_number("ar_order", order, 1, 3)
        if ar is not None and doppler is not None:
            raise InputError("give ar or doppler, not both")
        if doppler is not None:
            hertz = number("doppler", doppler, 0, 0.2 * self.baud)
            return _native.ar_from_doppler(min(hertz / self.baud, 0.2), order)
        return None if ar is None else numbers("ar", ar)

    def sampling(
        self, proposal: str, resampling: str, threshold: float, resample_first: bool
    ) -> Any:
        """The native SamplingSearch."""
        proposals, schemes = _native.Proposal.__members__, _native.Resampling.__members__
        return _native.SamplingSearch(
            proposals[one_of("proposal", proposal, proposals)],
            schemes[one_of("resampling", resampling, schemes)],
            number("resample_threshold", threshold, 0, 1),
            bool(resample_first),
            self.seed,
        )


def tap_profile(taps: int | None, tap_powers: ArrayLike | None) -> list[float] | None:
    """The powers as given, or equal ones that sum to 1, or None if neither is given."""
    count = None if taps is None else whole_number("taps", taps, 1, _native.MAX_TAPS)
    if tap_powers is None:
        return None if count is None else [1 / count] * count
    powers = numbers("tap_powers", tap_powers)
    if count not in (None, len(powers)):
        raise InputError(f"taps is {count}, but tap_powers has {len(powers)} entries")
    return powers
