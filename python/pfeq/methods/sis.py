# SPDX-License-Identifier: GPL-3.0-or-later
"""The sequential importance sampling (SIS) equalizers of Ho (2006)."""

from typing import Any

from .. import _native
from ..core.errors import InputError
from ..core.parameters import choice, flag, real, whole
from ._link import Link, builder
from ._settings import KnownChannel, Sampled, TapProfile
from .prefilter import Prefiltered, checked_length, native_criterion


class _Family(Sampled):
    form = choice("log", ("log", "max-log"))
    """Exact, or the thesis's approximation."""
    gamma = real(0.75, 0.01, 100)
    """The Max-Log form's exponent. Higher draws the better symbol more surely."""


class SisSettings(KnownChannel, TapProfile, _Family):
    forgetting = real(0.995, 0.9, 1)
    """RLS remembers about 1 / (1 - this) symbols."""


class DelayedSisSettings(SisSettings):
    delay = whole(2, 0, _native.MAX_LOOKAHEAD_SEQUENCES.bit_length() - 2)
    """Symbols to look ahead: the strongest path's delay, or more. QPSK allows 5, and 8PSK 3."""
    weights = choice("exact", ("exact", "thesis"))
    """The thesis's equation 2-22 counts each sample `delay` + 1 times."""


class SisDfeSettings(KnownChannel, Prefiltered, _Family):
    pass


class BlindDfeSettings(_Family):
    taps = TapProfile.taps.but(4)
    forward_taps = whole(None, 1, _native.MAX_DFE_COEFFICIENTS)
    """In symbols, by default 3 times `taps`. Both filters together have at most 64 coefficients."""
    delay = whole(None, 0, _native.MAX_DFE_COEFFICIENTS - 1)
    """How many of those symbols follow the one being drawn. By default, two thirds."""
    adaptation = choice("rls", ("rls", "lms"))
    """RLS converges sooner, and LMS costs less."""
    forgetting = SisSettings.forgetting
    step = real(0.1, 1e-6, 1)
    """That of LMS, normalised by the power in the filters."""
    decorrelate = flag(True)
    """Steers the feedback filter out of false locks. False is the thesis's rule."""
    reward_output = flag(True)
    """Favours the filters that let the samples through. False is the thesis's likelihood."""
    restart = flag(True)
    """Starts a filter anew once it has shut the samples out. The thesis does not."""
    noise_variance = KnownChannel.noise_variance
    """Not needed, since the filters measure their own error."""


class MaxWeightSettings(BlindDfeSettings):
    update_period = whole(1, 1, _native.MAX_UPDATE_PERIOD)
    """Once in this many symbols, the filters learn from that many of the heaviest particle's."""
    update_lag = whole(8, 0, _native.MAX_UPDATE_PERIOD)
    """They leave out this many of the very latest, which may yet change. The thesis has 0."""


@builder
def sis(link: Link, given: SisSettings) -> Any:
    """Sequential importance sampling (Ho, 2006). It needs a strong first tap.

    Without `channel`, each particle estimates the taps by RLS.
    """
    return _equalizer(link, given, _known_or_rls(link, given))


@builder
def delayed_sis(link: Link, given: DelayedSisSettings) -> Any:
    """`sis` that draws each symbol after seeing the samples of later ones (Ho, 2006)."""
    points, limit = len(link.alphabet.points), _native.MAX_LOOKAHEAD_SEQUENCES
    longest = max(each for each in range(limit.bit_length()) if points ** (each + 1) <= limit)
    try:
        delay = given.at_most("delay", longest)
    except InputError as error:
        raise InputError(
            f"{error}: each particle scores {points}^(delay + 1) sequences, and the limit is "
            f"{limit}; sis-dfe and max-weight-dfe have no such cost"
        ) from None
    tracking = _native.Lookahead(_known_or_rls(link, given), delay, given.weights == "exact")
    return _equalizer(link, given, tracking)


@builder
def sis_dfe(link: Link, given: SisDfeSettings) -> Any:
    """SIS on known taps, behind a minimum-phase prefilter (Ho, 2006).

    With a row of taps for each symbol, every change costs a new design.
    """
    if given.channel is None:
        raise InputError("sis-dfe needs the taps as channel; max-weight-dfe learns them")
    tracking = _native.PrefilteredTaps(
        link.known_taps(given.channel, given.noise_variance),
        native_criterion(given.prefilter),
        checked_length("prefilter_length", given.prefilter_length, link.length(given.channel)),
    )
    return _equalizer(link, given, tracking)


@builder
def blind_sis_dfe(link: Link, given: BlindDfeSettings) -> Any:
    """SIS with adaptive forward and feedback filters in each particle (Ho, 2006).

    It takes any input level. Without `training`, the output has an unknown rotation, and is late
    by the delay of the path that the filters lock to.
    """
    return _equalizer(link, given, _dfe(link, given))


@builder
def max_weight_dfe(link: Link, given: MaxWeightSettings) -> Any:
    """`blind-sis-dfe` with one pair of filters, led by the heaviest particle (Ho, 2006)."""
    return _equalizer(link, given, _dfe(link, given, given.update_period, given.update_lag))


def _known_or_rls(link: Link, given: SisSettings) -> Any:
    if given.channel is not None:
        return link.known_taps(given.channel, given.noise_variance)
    if given.profile is None or given.noise_variance is None:
        raise InputError("give noise_variance, and either channel (known taps) or taps (a count)")
    return _native.RlsTracking(given.profile, given.noise_variance, given.forgetting)


def _dfe(link: Link, given: BlindDfeSettings, period: int | None = None, lag: int = 0) -> Any:
    taps, _ = given.taps, given.noise_variance  # Checked, though unused.
    room = (_native.MAX_DFE_COEFFICIENTS - taps + 1) // link.sps
    forward = given.at_most("forward_taps", room, default=min(3 * taps, room))
    delay = given.at_most("delay", forward - 1, default=2 * forward // 3)
    rule = _native.DfeAdaptation.__members__[given.adaptation]
    aids = given.decorrelate, given.reward_output, given.restart
    return _native.AdaptiveDfe(
        taps, forward, delay, rule, given.forgetting, given.step, period, lag, *aids
    )


def _equalizer(link: Link, given: _Family, tracking: Any) -> Any:
    search = given.sampling(link.seed, "optimal", given.resample_first)
    gamma = {"log": None, "max-log": given.gamma}[given.form]
    return _native.make_sis(
        link.alphabet, tracking, search, gamma, link.sps, given.particles, given.lag, link.simd
    )


METHODS = {
    "sis": sis,
    "delayed-sis": delayed_sis,
    "sis-dfe": sis_dfe,
    "blind-sis-dfe": blind_sis_dfe,
    "max-weight-dfe": max_weight_dfe,
}
