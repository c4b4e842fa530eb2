# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods with a Kalman filter in each particle."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, number, positive, whole_number
from ._link import Built, Link, tap_profile

MERGE_MARGIN = 10
"""By default, survivors merge once they agree this far beyond the channel's length."""


def survivor(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    max_taps: int = 12,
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
    heavy_tailed: bool = False,
    impulse_probability: float = 0.01,
    impulse_db: float = 25.0,
) -> Any:
    """The default: extend every particle by every symbol, and keep the most probable.

    Whatever is left out of the taps, the noise and the fading is learned and followed, and
    reported in `Result.estimates`.

    taps: the channel's length in symbols, from 1 to 32. With the noise and the fading given too,
        the taps have equal power, and together that of the input. Otherwise it is an upper limit.
    tap_powers: instead of `taps`, the mean of |h|^2 for each.
    max_taps: with neither, the longest channel to consider.
    noise_variance: the mean of |noise|^2 in each sample.
    ar: the fading's AR coefficients, one step a symbol; (1,) is a static channel.
    doppler, ar_order: instead of `ar`, the largest Doppler shift, and an order from 1 to 3.
    channel: known taps, which leave nothing to track: one row, or one row for each symbol.
    particles: from 1 to 4096.
    lag: each decision waits for this many later symbols, and up to three times as many. Only a
        sample that nothing foresaw, as at a burst's end, brings decisions forward.
    merge_depth: particles that agree on this many recent symbols merge; 0 never merges. Unless
        the model is given in full with `tap_powers`, it counts from the end of the channel.
    shared_taps: False gives each sample of a symbol its own taps, as real pulses need. True has
        one set of taps fade from sample to sample.
    likelihood_scale: below 1, allows for noise that a symbol's samples have in common.
    heavy_tailed: allow for impulses, so that they mislead neither the decisions nor the taps.
    impulse_probability, impulse_db: the share of samples that they hit, and how far above the
        noise they are. Neither is critical.
    """
    if channel is not None and heavy_tailed:
        raise InputError("heavy_tailed needs a channel that is tracked; leave out channel")
    noise = _Noise(
        noise_variance,
        number("likelihood_scale", likelihood_scale, 1e-3, 1),
        number("impulse_probability", impulse_probability, 0, 0.5) if heavy_tailed else 0.0,
        10 ** (number("impulse_db", impulse_db, 4, 80) / 10),
    )

    def search(length: int) -> Any:
        depth = length + MERGE_MARGIN if merge_depth is None else merge_depth
        return _native.SurvivorSearch(
            whole_number("merge_depth", depth, 0, _native.MAX_LAG), not link.has_pilots
        )

    if channel is not None:
        config = link.config(link.known_taps(channel, noise_variance), particles, lag)
        return _native.make_equalizer(config, search(link.length(channel)))
    fading = _Fading(taps, tap_powers, max_taps, link.ar(ar, doppler, ar_order), shared_taps)
    return _tracking_equalizer(link, fading, noise, particles, lag, search)


def mixture_kalman(
    link: Link,
    *,
    taps: int | None = None,
    tap_powers: ArrayLike | None = None,
    max_taps: int = 12,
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
    search = link.sampling(proposal, resampling, resample_threshold, resample_first)
    if channel is not None:
        config = link.config(link.known_taps(channel, noise_variance), particles, lag)
        return _native.make_equalizer(config, search)
    fading = _Fading(taps, tap_powers, max_taps, link.ar(ar, doppler, ar_order), shared_taps)
    noise = _Noise(noise_variance, number("likelihood_scale", likelihood_scale, 1e-3, 1))
    return _tracking_equalizer(link, fading, noise, particles, lag, lambda _: search)


class _Fading(NamedTuple):
    taps: int | None
    tap_powers: ArrayLike | None
    max_taps: int
    ar: list[float] | None
    shared_taps: bool


class _Noise(NamedTuple):
    variance: float | None
    likelihood_scale: float
    impulse_probability: float = 0.0
    impulse_ratio: float = 300.0


def _tracking_equalizer(
    link: Link,
    fading: _Fading,
    noise: _Noise,
    particles: int,
    lag: int,
    search: Callable[[int], Any],
) -> Any:
    """The bare engine if the model is whole, or else one that learns the rest.

    `search` makes the native search for a channel of some length.
    """
    powers = tap_profile(fading.taps, fading.tap_powers)
    variance = None if noise.variance is None else positive("noise_variance", noise.variance)
    model = _native.ChannelModel(
        [1.0] if powers is None else powers,
        [1.0] if fading.ar is None else fading.ar,
        variance or 1.0,
        *noise[1:],
    )
    config = link.config(_native.KalmanTracking(model, bool(fading.shared_taps)), particles, lag)
    given_powers = None if fading.tap_powers is None else powers
    if given_powers is not None and fading.ar is not None and variance:
        return Built(_native.make_equalizer(config, search(len(given_powers))), model=model)
    if given_powers == [] or fading.ar == []:
        raise InputError("tap_powers and ar cannot be empty; leave them out to have them learned")
    return _native.make_self_tuning(
        config,
        search(0),
        max_taps=len(powers)
        if powers
        else whole_number("max_taps", fading.max_taps, 1, _native.MAX_TAPS),
        equal_taps=powers is not None and given_powers is None,
        tap_powers=given_powers or [],
        noise_variance=variance,
        ar=fading.ar or [],
    )


METHODS = {"survivor": survivor, "mixture-kalman": mixture_kalman}
