# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods for several transmitters."""

from typing import Any

from .. import _native
from ..core.errors import InputError
from ..core.parameters import above_zero, flag, real, whole
from ..core.shared import Shared
from ._link import Link, builder
from ._settings import Fading, KnownChannel, Resampled, Search, TapProfile

DEFAULT_TAPS = 2
MERGE_MARGIN = 2
"""By default, survivors merge once they agree this far beyond the channel's length."""


class _Model(TapProfile):
    taps = TapProfile.taps
    """Each link's length in symbols, by default 2. Times `transmitters`, it is at most 32."""
    ar = Fading.ar
    drive_variance = real(None, 0)
    """With `ar`, the variance that drives each tap, if `tap_powers` does not imply it."""
    particles = Shared.particles
    lag = whole(1, 0, _native.MAX_SMOOTHING_LAG)
    """Each draw looks this many symbol periods ahead."""


class MimoSurvivorSettings(_Model, Fading, KnownChannel):
    particles = Shared.particles.but(32)
    lag = Search.lag.but(8, high=_native.MAX_MIMO_LAG)
    merge_depth = whole(None, 0, _native.MAX_MIMO_LAG)
    """Particles that agree on this many symbol periods merge. By default, 2 more than the taps."""


class MimoViterbiSettings(KnownChannel):
    lag = Search.lag.but(None, high=_native.MAX_MIMO_LAG)


class MimoOptimalSettings(_Model, Fading, Resampled):
    particles = Shared.particles.but(30)
    exact_weights = flag(True)
    """False is the paper's update, which counts each sample `lag` + 1 times."""


class _Adaptive(_Model, Resampled):
    channel_spread = real(0.01, 1e-6, 1e6)
    """The variance of a drawn tap about its estimate, over the drive's."""
    data_variance = real(0.6, 1e-6, 1e6)
    """The variance that turns the detector's output into probabilities."""
    correlation_forgetting = real(0.99, 0.5, 1)
    """The forgetting factor of the samples' autocorrelation."""


class MimoRlsSettings(_Adaptive):
    forgetting = real(0.99, 0.5, 1)
    """That of RLS."""


class MimoLmsSettings(_Adaptive):
    step = above_zero(None)
    """That of LMS, at most 1 / (`transmitters` * `taps`). By default, an eighth of that."""


@builder
def survivor(link: Link, given: MimoSurvivorSettings) -> Any:
    """With several transmitters, it extends its particles by one transmitter's symbol at a time.

    The parameters are then these alone. What is left out of the tap powers, the noise and the
    fading is learned from the known symbols, and then from the decisions.
    """
    if given.channel is None:
        length, config = _length(given), _config(link, given)
    elif given.noise_variance is None:
        raise InputError("a known channel needs its noise_variance too")
    else:
        length = link.length(given.channel)
        config = _told_config(link, given.channel, given.noise_variance, given.particles, given.lag)
    depth = length + MERGE_MARGIN if given.merge_depth is None else given.merge_depth
    return _native.make_mimo_survivors(config, depth)


@builder
def viterbi(link: Link, given: MimoViterbiSettings) -> Any:
    """With several transmitters, the parameters are these alone.

    The trellis has points^(transmitters * taps - 1) states, of which the limit is 4096.
    """
    if given.channel is None:
        raise InputError("viterbi must be told the channel; survivor learns it")
    length, points = link.length(given.channel), len(link.alphabet.points)
    memory = link.transmitters * length - 1
    if points**memory > _native.MAX_PARTICLES:
        raise InputError(
            f"the trellis has {points}^{memory} states, which is points^(transmitters * taps - 1), "
            f"and the limit is {_native.MAX_PARTICLES}; use survivor, which also takes channel"
        )
    variance = given.noise_variance or link.nominal_noise(given.channel)
    lag = min(max(16, 8 * length), _native.MAX_MIMO_LAG) if given.lag is None else given.lag
    return _native.make_mimo_viterbi(
        _told_config(link, given.channel, variance, points**memory, lag)
    )


@builder
def mimo_optimal(link: Link, given: MimoOptimalSettings) -> Any:
    """A bank of Kalman filters, with the optimal proposal and delayed sampling.

    A particle scores points^(transmitters * (lag + 1)) futures, of which the limit is 4096.
    """
    search = given.sampling(link.seed, "optimal")
    return _native.make_delayed_sampler(_config(link, given), search, given.exact_weights)


@builder
def mimo_rls(link: Link, given: MimoRlsSettings) -> Any:
    """Particles draw the channel about an RLS estimate, and the symbols about an MMSE detector's.

    `ar` is one coefficient. No matrix is inverted.
    """
    return _adaptive_sampler(link, given, True, 1 - given.forgetting)


@builder
def mimo_lms(link: Link, given: MimoLmsSettings) -> Any:
    """`mimo-rls` with an LMS estimate of the channel."""
    step = given.step or 0.125 / (link.transmitters * _length(given))
    return _adaptive_sampler(link, given, False, step)


def _adaptive_sampler(link: Link, given: _Adaptive, is_rls: bool, rate: float) -> Any:
    config, search = _config(link, given), given.sampling(link.seed, "prior")
    proposals = given.channel_spread, given.data_variance, given.correlation_forgetting
    return _native.make_adaptive_sampler(config, search, is_rls, rate, *proposals)


def _length(given: _Model) -> int:
    return len(given.profile or ()) or DEFAULT_TAPS


def _config(link: Link, given: _Model) -> Any:
    ar = Fading(given.keywords).coefficients(link.baud)
    statistics = _native.MimoStatistics(
        given.tap_powers or [], ar or [], given.noise_variance, given.drive_variance
    )
    sizes = link.transmitters, link.sps, _length(given)
    return _native.MimoConfig(
        link.alphabet, *sizes, statistics, [], given.particles, given.lag, link.simd
    )


def _told_config(link: Link, channel: Any, variance: float, particles: int, lag: int) -> Any:
    statistics, taps = _native.MimoStatistics([], [], variance, None), link.typical_taps(channel)
    sizes = link.transmitters, link.sps, link.length(channel)
    return _native.MimoConfig(link.alphabet, *sizes, statistics, taps, particles, lag, link.simd)


METHODS = {"mimo-optimal": mimo_optimal, "mimo-lms": mimo_lms, "mimo-rls": mimo_rls}
FOR_SEVERAL_TRANSMITTERS = {"survivor": survivor, "viterbi": viterbi} | METHODS
