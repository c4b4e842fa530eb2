# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters that methods, receivers and the simulator have in common."""

import math
from typing import Any

from .. import _native
from .errors import number, one_of, whole_number
from .modulation import MODULATIONS
from .parameters import REQUIRED, Parameter, Settings, above_zero, flag, real, takes, whole

NOISES = ("gaussian", "mixture", "laplace")
"""In the order of the C++ enumerations."""


@takes()
def ar_from_doppler(doppler: float, order: int = 2) -> list[float]:
    """AR coefficients for tracking Jakes fading of `doppler` cycles a symbol."""
    return _native.ar_from_doppler(
        number("doppler", doppler, 0, 0.2), whole_number("order", order, 1, 3)
    )


class Shared(Settings):
    """Others pick from these, as in `particles = Shared.particles.but(16)`."""

    samp_rate = above_zero(REQUIRED)
    """Samples a second."""
    baud = above_zero(REQUIRED)
    """Symbols a second."""
    carrier = real(0.0, -math.inf)
    """The middle of the signal's spectrum in the input, in hertz."""
    rolloff = real(0.35, 0, 1)
    """That of the sender's root-raised-cosine pulse."""
    real_input = flag(False)
    """The samples are real, as from a sound card."""
    particles = whole(100, 1, _native.MAX_PARTICLES)
    """More make fewer errors on long channels and large constellations, and take longer."""
    max_taps = whole(12, 1, _native.MAX_TAPS)
    """The longest channel to consider, in symbols."""
    heavy_tailed = flag(False)
    """Allows for impulses, such as static crashes and ignition noise."""
    diagnostics = flag(True)
    """False leaves `channel`, `effective_size` and `evidence` empty, and is faster."""


class Modulated(Settings):
    modulation = Parameter[Any]("object", "dbpsk", choices=MODULATIONS)
    """A `digital.constellation` or a name. Blind, only a differential one is safe from rotation."""
    differential = flag(None)
    """With a constellation object, the Constellation Modulator's option of that name."""


class Impulsive(Settings):
    impulse_probability = real(0.01, 0, 0.5)
    """The share of samples that impulses hit."""
    impulse_db = real(25.0, 4, 80)
    """How far above the noise they are."""

    @property
    def impulse_ratio(self) -> float:
        return 10 ** (self.impulse_db / 10)


class Vectorised(Settings):
    simd = Parameter[str | None]("text", None)
    """One of `simd_targets()`. By default the fastest."""

    @property
    def simd_target(self) -> str:
        return one_of("SIMD target", self.simd, _native.simd_targets()) if self.simd else ""


class Seeded(Vectorised):
    seed = whole(0, 0, 2**64 - 1)
    """Of the random numbers, if any are drawn."""
