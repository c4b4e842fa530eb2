# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines that search a trellis. Their decisions are hard."""

from typing import Any

from .. import _native
from ..core.errors import InputError
from ..core.parameters import Settings, real, whole
from ._link import Link, builder
from ._settings import KnownChannel, Search, TapProfile


class _Trellis(Settings):
    states = whole(None, 1, _native.MAX_PARTICLES)
    """By default the full trellis. Fewer give reduced-state Viterbi, with set partitioning and
    decision feedback in each survivor."""
    lag = Search.lag.but(None)
    """Each decision waits for this many later symbols. By default, 8 a tap and at least 32."""


class ViterbiSettings(KnownChannel, _Trellis):
    noise_variance = KnownChannel.noise_variance
    """It scales `evidence`. The decisions do not depend on it."""


class PspSettings(_Trellis):
    taps = TapProfile.taps.but(2)
    step = real(0.25, 0)
    """That of LMS, below 2 / `taps`."""


@builder
def viterbi(link: Link, given: ViterbiSettings) -> Any:
    """The most likely sequence, for a receiver that is told the channel."""
    if given.channel is None:
        raise InputError("viterbi must be told the channel; psp-lms and survivor learn it")
    variance = given.noise_variance or link.nominal_noise(given.channel)
    return _search(
        link, given, link.known_taps(given.channel, variance), link.length(given.channel)
    )


@builder
def psp_lms(link: Link, given: PspSettings) -> Any:
    """Per-survivor processing: Viterbi with an LMS estimate of the channel in each survivor.

    It starts from taps of zero, so a few `training` symbols help. Each sample of a symbol has
    taps of its own.
    """
    return _lms_search(link, given, shared_taps=False)


@builder
def pbp_lms(link: Link, given: PspSettings) -> Any:
    """Per-branch processing: `psp-lms` with one set of taps, updated after every sample.

    Each branch of the trellis updates its own copy before it scores the symbol's next sample.
    At one sample a symbol, the output is that of `psp-lms`.
    """
    return _lms_search(link, given, shared_taps=True)


def _lms_search(link: Link, given: PspSettings, shared_taps: bool) -> Any:
    start = [0j] * (given.taps if shared_taps else given.taps * link.sps)
    tracking = _native.LmsTracking(start, given.step, 1.0, shared_taps)
    # A flat channel has no memory, but its estimate has: keep a survivor for each point.
    return _search(link, given, tracking, max(given.taps, 2))


def check_states(name: str, states: int, points: int) -> None:
    """A state holds the latest symbols whole, and of the one before them an equal subset."""
    most = _native.MAX_PARTICLES
    powers = [points**power for power in range(most.bit_length())]
    divisors = [each for each in range(1, points) if points % each == 0]
    valid = sorted(a * b for a in powers for b in divisors if a * b <= most)
    if states not in valid:
        raise InputError(f"{name} must be one of {', '.join(map(str, valid))}, not {states}")


def _search(link: Link, given: _Trellis, tracking: Any, length: int) -> Any:
    points = len(link.alphabet.points)
    states = given.states or points ** (length - 1)
    if states > _native.MAX_PARTICLES:
        raise InputError(
            f"the full trellis has {points}^{length - 1} states, and the limit is "
            f"{_native.MAX_PARTICLES}; give states for a reduced-state search"
        )
    check_states("states", states, points)
    lag = max(32, 8 * length) if given.lag is None else given.lag
    return _native.make_trellis(link.alphabet, tracking, link.sps, states, lag, link.simd)


METHODS = {"viterbi": viterbi, "psp-lms": psp_lms, "pbp-lms": pbp_lms}
