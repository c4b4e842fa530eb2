# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods for several transmitters."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, number, positive, whole_number
from ._link import Link, tap_profile

DEFAULT_TAPS = 2
MERGE_MARGIN = 2
"""By default, survivors merge once they agree this far beyond the channel's length."""


def survivor(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    ar: ArrayLike | None = None,
    doppler: float | None = None,
    ar_order: int = 2,
    drive_variance: float | None = None,
    channel: ArrayLike | None = None,
    particles: int = 32,
    lag: int = 8,
    merge_depth: int | None = None,
) -> Any:
    """With several transmitters, it extends its particles by one transmitter's symbol at a time.

    The parameters are then these alone. What is left out of the tap powers, the noise and the
    fading is learned from the known symbols, and then from the decisions.

    taps: the channel's length in symbols (default 2). Times `transmitters`, it is at most 32.
    tap_powers: instead of `taps`, the mean of |h|^2 at each delay of one link.
    noise_variance, ar, doppler, ar_order, channel: as for one transmitter.
    drive_variance: with `ar`, the variance that drives each tap, if `tap_powers` does not imply it.
    particles: from 1 to 4096 (default 32).
    lag, merge_depth: in symbol periods, up to 64 (defaults: 8, and 2 more than the taps).
    """
    if channel is None:
        length, statistics = _statistics(
            taps, tap_powers, link.ar(ar, doppler, ar_order), noise_variance, drive_variance
        )
        config = _config(link, length, statistics, particles, lag)
    else:
        if noise_variance is None:
            raise InputError("a known channel needs its noise_variance too")
        length = link.length(channel)
        config = _told_config(link, channel, noise_variance, particles, lag)
    depth = length + MERGE_MARGIN if merge_depth is None else merge_depth
    return _native.make_mimo_survivors(
        config, whole_number("merge_depth", depth, 0, _native.MAX_MIMO_LAG)
    )


def viterbi(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    noise_variance: float | None = None,
    lag: int | None = None,
) -> Any:
    """With several transmitters, it takes no `states`, and `lag` is at most 64.

    The trellis has points^(transmitters * taps - 1) states, of which the limit is 4096.
    """
    if channel is None:
        raise InputError("viterbi must be told the channel; survivor learns it")
    length, points = link.length(channel), len(link.alphabet.points)
    memory = link.transmitters * length - 1
    if points**memory > _native.MAX_PARTICLES:
        raise InputError(
            f"the trellis has {points}^{memory} states, which is points^(transmitters * taps - 1), "
            f"and the limit is {_native.MAX_PARTICLES}; use survivor, which also takes channel"
        )
    if noise_variance is None:
        noise_variance = link.nominal_noise(channel)
    lag = min(max(16, 8 * length), _native.MAX_MIMO_LAG) if lag is None else lag
    return _native.make_mimo_viterbi(
        _told_config(link, channel, noise_variance, points**memory, lag)
    )


def mimo_optimal(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    ar: ArrayLike | None = None,
    doppler: float | None = None,
    ar_order: int = 2,
    drive_variance: float | None = None,
    particles: int = 30,
    lag: int = 1,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    exact_weights: bool = True,
) -> Any:
    """A bank of Kalman filters, with the optimal proposal and delayed sampling.

    The channel's parameters are those of `survivor` with several transmitters.

    particles: from 1 to 4096.
    lag: each draw looks this many symbol periods ahead, from 0 to 3. A particle scores
        points^(transmitters * (lag + 1)) futures, of which the limit is 4096.
    resampling, resample_threshold: as for `mixture-kalman`.
    exact_weights: False is the paper's update, which counts each sample lag + 1 times.
    """
    length, statistics = _statistics(
        taps, tap_powers, link.ar(ar, doppler, ar_order), noise_variance, drive_variance
    )
    return _native.make_delayed_sampler(
        _config(link, length, statistics, particles, _smoothing_lag(lag)),
        link.sampling("optimal", resampling, resample_threshold, False),
        bool(exact_weights),
    )


def mimo_rls(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    ar: ArrayLike | None = None,
    drive_variance: float | None = None,
    particles: int = 100,
    lag: int = 1,
    forgetting: float = 0.99,
    channel_spread: float = 0.01,
    data_variance: float = 0.6,
    correlation_forgetting: float = 0.99,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
) -> Any:
    """Particles draw the channel about an RLS estimate, and the symbols about an MMSE detector's.

    The channel's parameters are those of `survivor` with several transmitters, but `ar` is one
    coefficient. No matrix is inverted.

    particles: from 1 to 4096.
    lag: each draw looks this many symbol periods ahead, from 0 to 3.
    forgetting: RLS's factor, from 0.5 to 1.
    channel_spread: the variance of a drawn tap about its estimate, over the drive's.
    data_variance: the variance that turns the detector's output into probabilities.
    correlation_forgetting: the factor for the samples' autocorrelation, from 0.5 to 1.
    resampling, resample_threshold: as for `mixture-kalman`.
    """
    length, statistics = _statistics(
        taps, tap_powers, link.ar(ar, None, 1), noise_variance, drive_variance
    )
    return _native.make_adaptive_sampler(
        _config(link, length, statistics, particles, _smoothing_lag(lag)),
        link.sampling("prior", resampling, resample_threshold, False),
        True,
        1 - number("forgetting", forgetting, 0.5, 1),
        *_proposals(channel_spread, data_variance, correlation_forgetting),
    )


def mimo_lms(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    ar: ArrayLike | None = None,
    drive_variance: float | None = None,
    particles: int = 100,
    lag: int = 1,
    step: float | None = None,
    channel_spread: float = 0.01,
    data_variance: float = 0.6,
    correlation_forgetting: float = 0.99,
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
) -> Any:
    """`mimo-rls` with an LMS estimate of the channel.

    step: in place of `forgetting`, the LMS step, at most 1 / (transmitters * taps). The default is
        an eighth of that.
    """
    length, statistics = _statistics(
        taps, tap_powers, link.ar(ar, None, 1), noise_variance, drive_variance
    )
    return _native.make_adaptive_sampler(
        _config(link, length, statistics, particles, _smoothing_lag(lag)),
        link.sampling("prior", resampling, resample_threshold, False),
        False,
        0.125 / (link.transmitters * length) if step is None else positive("step", step),
        *_proposals(channel_spread, data_variance, correlation_forgetting),
    )


def _smoothing_lag(lag: int) -> int:
    return whole_number("lag", lag, 0, _native.MAX_SMOOTHING_LAG)


def _proposals(spread: float, data_variance: float, forgetting: float) -> tuple[float, ...]:
    return (
        number("channel_spread", spread, 1e-6, 1e6),
        number("data_variance", data_variance, 1e-6, 1e6),
        number("correlation_forgetting", forgetting, 0.5, 1),
    )


def _statistics(
    taps: int | None,
    tap_powers: ArrayLike | None,
    ar: list[float] | None,
    noise_variance: float | None,
    drive_variance: float | None,
) -> tuple[int, Any]:
    """The channel's length, and the native MimoStatistics."""
    powers = tap_profile(taps, tap_powers)
    if powers == [] or ar == []:
        raise InputError("tap_powers and ar cannot be empty; leave them out to have them learned")
    statistics = _native.MimoStatistics(
        [] if tap_powers is None else powers,
        ar or [],
        None if noise_variance is None else positive("noise_variance", noise_variance),
        None if drive_variance is None else number("drive_variance", drive_variance, 0),
    )
    return len(powers) if powers else DEFAULT_TAPS, statistics


def _told_config(
    link: Link, channel: ArrayLike, noise_variance: float, particles: int, lag: int
) -> Any:
    _, statistics = _statistics(None, None, None, noise_variance, None)
    taps = link.typical_taps(channel)
    return _config(link, link.length(channel), statistics, particles, lag, taps)


def _config(
    link: Link,
    length: int,
    statistics: Any,
    particles: int,
    lag: int,
    channel: list[complex] | None = None,
) -> Any:
    return _native.MimoConfig(
        link.alphabet,
        link.transmitters,
        link.sps,
        length,
        statistics,
        channel or [],
        whole_number("particles", particles, 1, _native.MAX_PARTICLES),
        whole_number("lag", lag, 0, _native.MAX_MIMO_LAG),
        link.simd,
    )


METHODS: dict[str, Any] = {"mimo-optimal": mimo_optimal, "mimo-lms": mimo_lms, "mimo-rls": mimo_rls}
FOR_SEVERAL_TRANSMITTERS: dict[str, Any] = {"survivor": survivor, "viterbi": viterbi} | METHODS
