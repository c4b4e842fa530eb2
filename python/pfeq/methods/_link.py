# SPDX-License-Identifier: GPL-3.0-or-later
"""What a method's builder is given, and the pieces of an engine that several build."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core.errors import InputError, complex_numbers
from ..core.parameters import takes
from ..core.result import Result
from ._settings import KnownChannel, Search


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
        sizes = Search.particles.check(particles), Search.lag.check(lag)
        return _native.FilterConfig(self.alphabet, tracking, self.sps, *sizes, self.simd)

    def channel(self, channel: Any) -> NDArray[np.complex64]:
        """Known taps as (rows, taps * sps): one row, or one for each symbol."""
        taps = np.atleast_2d(complex_numbers("channel", channel))
        if taps.ndim != 2 or not taps.size or not np.all(np.isfinite(taps)):
            raise InputError("channel must be finite taps: one row, or one row for each symbol")
        if taps.shape[1] > (most := _native.MAX_TAPS * self.sps):
            raise InputError(f"channel must have from 1 to {most} taps, not {taps.shape[1]}")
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
        variance = KnownChannel.noise_variance.check(noise_variance)
        return _native.KnownTaps(self.typical_taps(channel), variance)

    def typical_taps(self, channel: ArrayLike) -> list[complex]:
        """The one row; or, if each symbol has its own, one that sets the scale to expect."""
        taps = self.channel(channel)
        return (taps[0] if len(taps) == 1 else np.sqrt(np.mean(np.abs(taps) ** 2, axis=0))).tolist()


def builder(build: Callable[[Link, Any], Any]) -> Callable[..., Any]:
    """Makes `build(link, given)` take the keywords that the type of `given` declares."""
    settings = build.__annotations__["given"]

    def with_keywords(link: Link, **keywords: object) -> Any:
        return build(link, settings(keywords))

    for name in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(with_keywords, name, getattr(build, name))
    vars(with_keywords)["settings"] = settings
    return takes(settings)(with_keywords)
