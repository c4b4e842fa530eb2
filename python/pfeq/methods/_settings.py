# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of every method, and those that several methods share."""

from typing import Any

from .. import _native
from ..core.errors import InputError, number
from ..core.parameters import Settings, above_zero, choice, complex_array, flag, real, reals, whole
from ..core.shared import Modulated, Seeded, Shared


class _Signal(Modulated):
    sps = whole(1, 1, _native.MAX_SPS)
    """Samples a symbol."""
    baud = Shared.baud.but(1.0)
    """The symbol rate, which makes the Doppler and the estimates hertz, not cycles a symbol."""
    training = complex_array()
    """The first symbols sent, with 0 or NaN where unknown: points at any scale, or anything else in
    the constellation's own units."""
    known = complex_array()
    """One frame of symbols that repeats from the first on, with 0 or NaN where unknown."""
    transmitters = whole(None, 1, _native.MAX_TRANSMITTERS)
    """How many send at once. Known symbols then have a column for each."""
    receivers = whole(None, 1, _native.MAX_RECEIVERS)
    """How many antennas listen. The columns of the samples say so by themselves."""


class LinkSettings(_Signal, Seeded):
    open_ended = True


class KnownChannel(Settings):
    channel = complex_array()
    """Known taps, `sps` to a symbol. On arrays, there may be a row of them for each symbol."""
    noise_variance = above_zero(None)
    """The mean of |noise|^2 in each sample."""


class TapProfile(Settings):
    taps = whole(None, 1, _native.MAX_TAPS)
    """The channel's length in symbols."""
    tap_powers = reals()
    """The mean of |h|^2 for each tap, in the input's units."""
    noise_variance = KnownChannel.noise_variance

    @property
    def profile(self) -> list[float] | None:
        """The powers as given, or equal ones that sum to 1, or None if neither is given."""
        count, powers = self.taps, self.tap_powers
        if powers is None:
            return None if count is None else [1 / count] * count
        if len(powers) > _native.MAX_TAPS:
            raise InputError(
                f"tap_powers must have 1 to {_native.MAX_TAPS} entries, not {len(powers)}"
            )
        if count not in (None, len(powers)):
            raise InputError(f"taps is {count}, but tap_powers has {len(powers)} entries")
        return powers


class Fading(TapProfile):
    ar = reals()
    """In place of `doppler`, the fading's AR coefficients, one step a symbol. `(1,)` is static."""
    doppler = real(None, 0)
    """The largest Doppler shift, up to a fifth of `baud`."""
    ar_order = whole(2, 1, 3)
    """The order of the AR model that stands for `doppler`."""

    def coefficients(self, baud: float) -> list[float] | None:
        """The fading's, from whichever of the two is given."""
        order, doppler = self.ar_order, self.keywords.get("doppler")
        if self.ar is not None and doppler is not None:
            raise InputError("give ar or doppler, not both")
        if self.ar == [] or self.tap_powers == []:
            raise InputError(
                "tap_powers and ar cannot be empty; leave them out to have them learned"
            )
        if doppler is None:
            return self.ar
        hertz = number("doppler", doppler, 0, 0.2 * baud)
        return _native.ar_from_doppler(min(hertz / baud, 0.2), order)


class Search(Settings):
    particles = Shared.particles
    lag = whole(32, 0, _native.MAX_LAG)
    """Each decision waits for this many later symbols. That does not shift the output."""


class Resampled(Settings):
    resampling = choice("systematic", _native.Resampling.__members__)
    """The scheme by which particles are copied and dropped."""
    resample_threshold = real(0.5, 0, 1)
    """Resample when the effective size falls to this share of the particles."""

    def sampling(
        self, seed: int, proposal: str, resample_first: bool = False, map_sequence: bool = False
    ) -> Any:
        scheme = _native.Resampling.__members__[self.resampling]
        drawn = _native.Proposal.__members__[proposal]
        return _native.SamplingSearch(
            drawn, scheme, self.resample_threshold, resample_first, seed, map_sequence
        )


class Sampled(Search, Resampled):
    resample_first = flag(True)
    """Resample before drawing the symbol. False is the published order, and makes more errors."""
