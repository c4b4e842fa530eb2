# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods with a Kalman filter in each particle."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from ..errors import InputError, number, positive, whole_number
from ._link import Link, tap_profile


def survivor(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    ar: ArrayLike | None = None,
    doppler: float | None = None,
    ar_order: int = 2,
    channel: ArrayLike | None = None,
    particles: int = 16,
    lag: int = 32,
    merge_depth: int | None = None,
    shared_taps: bool = False,
    likelihood_scale: float = 1.0,
) -> Any:
    """The default: extend every particle by every symbol, and keep the most probable.

    taps: the channel's length in symbols, from 1 to 32.
    tap_powers: the mean of |h|^2 for each tap (default: equal).
    noise_variance: the mean of |noise|^2 in each sample.
    ar: the fading's AR coefficients, one step a symbol; (1,) is a static channel.
    doppler, ar_order: instead of `ar`, the largest Doppler shift, and an order from 1 to 3.
    channel: known taps, which leave nothing to track: one row, or one row for each symbol.
    particles: from 1 to 4096.
    lag: each decision waits for this many later symbols at least, and three times as many at most.
    merge_depth: particles that agree on this many recent symbols merge; 0 never merges.
    shared_taps: False gives each sample of a symbol its own taps, as real pulses need. True has
        one set of taps fade from sample to sample.
    likelihood_scale: below 1, allows for noise that a symbol's samples have in common.
    """
    if channel is not None:
        tracking = link.known_taps(channel, noise_variance)
        length = link.channel(channel).shape[1] // link.sps
    else:
        powers = tap_profile(taps, tap_powers)
        model = _model(powers, link.ar(ar, doppler, ar_order), noise_variance, likelihood_scale)
        tracking = _native.KalmanTracking(model, bool(shared_taps))
        length = len(model.tap_powers)
    if merge_depth is None:
        merge_depth = length + 10
    search = _native.SurvivorSearch(
        whole_number("merge_depth", merge_depth, 0, _native.MAX_LAG), not link.has_pilots
    )
    return _native.make_equalizer(link.config(tracking, particles, lag), search)


def mixture_kalman(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    noise_variance: float | None = None,
    ar: ArrayLike | None = None,
    doppler: float | None = None,
    ar_order: int = 2,
    channel: ArrayLike | None = None,
    particles: int = 100,
    lag: int = 16,
    proposal: str = "optimal",
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
    resample_first: bool = True,
    shared_taps: bool = True,
    likelihood_scale: float = 1.0,
) -> Any:
    """The mixture Kalman filter of Ghirmai, Kotecha and Djuric (2004).

    The channel's parameters are those of `survivor`, but `shared_taps` is the paper's by default.

    particles: from 1 to 4096.
    lag: each decision waits for this many later symbols.
    proposal: "optimal" or "prior".
    resampling: "systematic", "multinomial", "stratified" or "residual".
    resample_threshold: resample when the effective size falls to this share of the particles.
    resample_first: with the optimal proposal, resample before drawing the symbol. False is the
        paper's order, and makes more errors.
    """
    if channel is not None:
        tracking = link.known_taps(channel, noise_variance)
    else:
        powers = tap_profile(taps, tap_powers)
        model = _model(powers, link.ar(ar, doppler, ar_order), noise_variance, likelihood_scale)
        tracking = _native.KalmanTracking(model, bool(shared_taps))
    search = link.sampling(proposal, resampling, resample_threshold, resample_first)
    return _native.make_equalizer(link.config(tracking, particles, lag), search)


def _model(
    powers: list[float] | None, ar: list[float] | None, noise_variance: float | None, scale: float
) -> Any:
    if powers is None or ar is None or noise_variance is None:
        raise InputError("give taps, noise_variance, and ar or doppler")
    return _native.ChannelModel(
        powers,
        ar,
        positive("noise_variance", noise_variance),
        number("likelihood_scale", scale, 1e-3, 1),
    )


METHODS = {"survivor": survivor, "mixture-kalman": mixture_kalman}
