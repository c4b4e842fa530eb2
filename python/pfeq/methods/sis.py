# SPDX-License-Identifier: GPL-3.0-or-later
"""The sequential importance sampling (SIS) equalizers of Ho (2006)."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, number, one_of, positive, whole_number
from ._link import Link, tap_profile
from .prefilter import checked_length, native_criterion


def sis(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    forgetting: float = 0.995,
    particles: int = 100,
    lag: int = 32,
    form: str = "log",
    gamma: float = 0.75,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    resample_first: bool = True,
) -> Any:
    """Sequential importance sampling (Ho, 2006). It needs a strong first tap.

    channel: known taps: one row, or one row for each symbol.
    taps: without `channel`, the channel's length; each particle then estimates it by RLS.
    tap_powers: the expected |h|^2 for each tap (default: equal, and 1 in all).
    noise_variance: the mean of |noise|^2 in each sample.
    forgetting: for RLS, from 0.9 to 1.
    particles: from 1 to 4096.
    lag: each decision waits for this many later symbols.
    form: "log", which is exact, or "max-log".
    gamma: the Max-Log form's exponent. Higher draws the better symbol more surely.
    resampling: "systematic", "multinomial", "stratified" or "residual".
    resample_threshold: resample when the effective size falls to this share of the particles.
    resample_first: resample before drawing the symbol. False is the thesis's order.
    """
    tracking = _known_or_rls(link, channel, taps, tap_powers, noise_variance, forgetting)
    search = link.sampling("optimal", resampling, resample_threshold, resample_first)
    return _equalizer(link, tracking, search, particles, lag, form, gamma)


def delayed_sis(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    forgetting: float = 0.995,
    delay: int = 2,
    weights: str = "exact",
    particles: int = 100,
    lag: int = 32,
    form: str = "log",
    gamma: float = 0.75,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    resample_first: bool = True,
) -> Any:
    """SIS that draws each symbol after seeing the samples of later ones (Ho, 2006).

    delay: how many later symbols. Each particle scores points^(delay + 1) sequences, 4096 at
        most: a delay of 11 for BPSK, 5 for QPSK and 3 for 8PSK.
    weights: "exact", or "thesis" for equation 2-22, which counts each sample delay + 1 times.

    The other parameters are those of `sis`.
    """
    tracking = _native.Lookahead(
        _known_or_rls(link, channel, taps, tap_powers, noise_variance, forgetting),
        _lookahead_delay(delay, len(link.alphabet.points)),
        one_of("weights", weights, ("exact", "thesis")) == "exact",
    )
    search = link.sampling("optimal", resampling, resample_threshold, resample_first)
    return _equalizer(link, tracking, search, particles, lag, form, gamma)


def sis_dfe(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    noise_variance: float | None = None,
    prefilter: str = "mmse",
    prefilter_length: int | None = None,
    particles: int = 100,
    lag: int = 32,
    form: str = "log",
    gamma: float = 0.75,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    resample_first: bool = True,
) -> Any:
    """SIS on known taps, behind a minimum-phase prefilter (Ho, 2006).

    channel: the taps. With one row for each symbol, every change costs a new design.
    prefilter: "mmse" or "zero-forcing".
    prefilter_length: in symbols (default: eight times the channel's, and at least 32).

    The other parameters are those of `sis`.
    """
    if channel is None:
        raise InputError("sis-dfe needs the taps as channel; max-weight-dfe learns them")
    span = link.length(channel)
    tracking = _native.PrefilteredTaps(
        link.known_taps(channel, noise_variance),
        native_criterion(prefilter),
        checked_length("prefilter_length", prefilter_length, span),
    )
    search = link.sampling("optimal", resampling, resample_threshold, resample_first)
    return _equalizer(link, tracking, search, particles, lag, form, gamma)


def blind_sis_dfe(
    link: Link,
    *,
    taps: int = 4,
    forward_taps: int | None = None,
    delay: int | None = None,
    adaptation: str = "rls",
    forgetting: float = 0.995,
    step: float = 0.1,
    decorrelate: bool = True,
    noise_variance: float | None = None,
    particles: int = 100,
    lag: int = 32,
    form: str = "log",
    gamma: float = 0.75,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    resample_first: bool = True,
) -> Any:
    """SIS with adaptive forward and feedback filters in each particle (Ho, 2006).

    It takes any input level. Without `training`, the output has an unknown rotation, and is late
    by the delay of the path that the filters lock to.

    taps: the channel's length in symbols. The feedback filter has one tap fewer.
    forward_taps: the forward filter's span in symbols (default: three times `taps`). The two
        filters have 64 coefficients at most.
    delay: how many of those symbols follow the one being drawn (default: two thirds).
    adaptation: "rls" or "lms".
    forgetting: for RLS, from 0.9 to 1.
    step: for LMS, normalised by the power in the filters: above 0 and at most 1.
    decorrelate: steer the feedback filter out of false locks, which make correlated decisions.
        False is the thesis's rule.
    noise_variance: not needed, since the filters measure their own error.

    The other parameters are those of `sis`.
    """
    tracking = _dfe(link, taps, forward_taps, delay, adaptation, forgetting, step, decorrelate)
    _check_unused(noise_variance)
    search = link.sampling("optimal", resampling, resample_threshold, resample_first)
    return _equalizer(link, tracking, search, particles, lag, form, gamma)


def max_weight_dfe(
    link: Link,
    *,
    taps: int = 4,
    forward_taps: int | None = None,
    delay: int | None = None,
    adaptation: str = "rls",
    forgetting: float = 0.995,
    step: float = 0.1,
    decorrelate: bool = True,
    update_period: int = 1,
    update_lag: int = 8,
    noise_variance: float | None = None,
    particles: int = 100,
    lag: int = 32,
    form: str = "log",
    gamma: float = 0.75,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    resample_first: bool = True,
) -> Any:
    """`blind-sis-dfe` with one pair of filters, led by the heaviest particle (Ho, 2006).

    update_period: once in this many symbols, from 1 to 64, the filters learn from that many of the
        heaviest particle's latest symbols.
    update_lag: they leave out this many of the very latest, which may yet change: from 0, as in
        the thesis, to 64.

    The other parameters are those of `blind-sis-dfe`.
    """
    period = whole_number("update_period", update_period, 1, _native.MAX_UPDATE_PERIOD)
    tracking = _dfe(
        link,
        taps,
        forward_taps,
        delay,
        adaptation,
        forgetting,
        step,
        decorrelate,
        period,
        update_lag,
    )
    _check_unused(noise_variance)
    search = link.sampling("optimal", resampling, resample_threshold, resample_first)
    return _equalizer(link, tracking, search, particles, lag, form, gamma)


def _lookahead_delay(delay: int, points: int) -> int:
    limit = _native.MAX_LOOKAHEAD_SEQUENCES
    longest = max(each for each in range(limit.bit_length()) if points ** (each + 1) <= limit)
    try:
        return whole_number("delay", delay, 0, longest)
    except InputError as error:
        raise InputError(
            f"{error}: each particle scores {points}^(delay + 1) sequences, and the limit is "
            f"{limit}; sis-dfe and max-weight-dfe have no such cost"
        ) from None


def _check_unused(noise_variance: float | None) -> None:
    if noise_variance is not None:
        positive("noise_variance", noise_variance)


def _known_or_rls(
    link: Link,
    channel: ArrayLike | None,
    taps: int | None,
    tap_powers: ArrayLike | None,
    noise_variance: float | None,
    forgetting: float,
) -> Any:
    if channel is not None:
        return link.known_taps(channel, noise_variance)
    powers = tap_profile(taps, tap_powers)
    if powers is None or noise_variance is None:
        raise InputError("give noise_variance, and either channel (known taps) or taps (a count)")
    return _native.RlsTracking(
        powers, positive("noise_variance", noise_variance), number("forgetting", forgetting, 0.9, 1)
    )


def _dfe(
    link: Link,
    taps: int,
    forward_taps: int | None,
    delay: int | None,
    adaptation: str,
    forgetting: float,
    step: float,
    decorrelate: bool,
    update_period: int | None = None,
    update_lag: int = 0,
) -> Any:
    taps = whole_number("taps", taps, 1, _native.MAX_TAPS)
    room = (_native.MAX_DFE_COEFFICIENTS - taps + 1) // link.sps
    if forward_taps is None:
        forward_taps = min(3 * taps, room)
    forward_taps = whole_number("forward_taps", forward_taps, 1, room)
    if delay is None:
        delay = 2 * forward_taps // 3
    rules = _native.DfeAdaptation.__members__
    return _native.AdaptiveDfe(
        taps,
        forward_taps,
        whole_number("delay", delay, 0, forward_taps - 1),
        rules[one_of("adaptation", adaptation, rules)],
        number("forgetting", forgetting, 0.9, 1),
        number("step", step, 1e-6, 1),
        update_period,
        whole_number("update_lag", update_lag, 0, _native.MAX_UPDATE_PERIOD),
        bool(decorrelate),
    )


def _equalizer(
    link: Link, tracking: Any, search: Any, particles: int, lag: int, form: str, gamma: float
) -> Any:
    gamma = number("gamma", gamma, 0.01, 100)
    return _native.make_sis(
        link.alphabet,
        tracking,
        search,
        gamma if one_of("form", form, ("log", "max-log")) == "max-log" else None,
        link.sps,
        whole_number("particles", particles, 1, _native.MAX_PARTICLES),
        whole_number("lag", lag, 0, _native.MAX_LAG),
        link.simd,
    )


METHODS = {
    "sis": sis,
    "delayed-sis": delayed_sis,
    "sis-dfe": sis_dfe,
    "blind-sis-dfe": blind_sis_dfe,
    "max-weight-dfe": max_weight_dfe,
}
