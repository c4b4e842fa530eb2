# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods with a Kalman filter in each particle."""

from collections.abc import Callable
from typing import Any

from .. import _native
from ..core.errors import InputError
from ..core.parameters import choice, flag, real, whole
from ..core.shared import Impulsive, Shared
from ._link import Built, Link, builder
from ._settings import Fading, KnownChannel, Sampled, Search

MERGE_MARGIN = 10
"""By default, survivors merge once they agree this far beyond the channel's length."""


class KalmanModel(Fading, KnownChannel):
    taps = Fading.taps
    """The channel's length in symbols. With the noise and the fading given too, the taps have equal
    power. Otherwise it is an upper limit."""
    max_taps = Shared.max_taps
    shared_taps = flag(False)
    """One set of taps fades from sample to sample. Real pulses need a set for each sample."""
    likelihood_scale = real(1.0, 1e-3, 1)
    """Below 1, it allows for noise that a symbol's samples have in common."""


class SurvivorSettings(KalmanModel, Search, Impulsive):
    particles = Shared.particles.but(16)
    merge_depth = whole(None, 0, _native.MAX_LAG)
    """Particles that agree on this many symbols merge; 0 never merges. By default, 10 beyond the
    channel. Unless the model is whole, with `tap_powers`, it counts from the channel's end."""
    heavy_tailed = Shared.heavy_tailed


class MixtureKalmanSettings(KalmanModel, Sampled):
    lag = Search.lag.but(16)
    shared_taps = KalmanModel.shared_taps.but(True)
    proposal = choice("optimal", ("optimal", "prior"))
    """Whether the symbol is drawn in the light of its samples, or at random."""
    decision = choice("posterior", ("posterior", "sequence"))
    """Each bit's posterior is soft. The paper's most probable sequence gives hard bits."""


@builder
def survivor(link: Link, given: SurvivorSettings) -> Any:
    """The default: extend every particle by every symbol, and keep the most probable.

    Whatever is left out of the taps, the noise and the fading is learned and followed, and
    reported in `Result.estimates`. A decision may wait for three times `lag`. Only a sample that
    nothing foresaw, as at a burst's end, brings it forward.
    """
    if given.channel is not None and given.heavy_tailed:
        raise InputError("heavy_tailed needs a channel that is tracked; leave out channel")

    def search(length: int) -> Any:
        depth = length + MERGE_MARGIN if given.merge_depth is None else given.merge_depth
        return _native.SurvivorSearch(depth, not link.has_pilots)

    probability = given.impulse_probability if given.heavy_tailed else 0.0
    return _equalizer(link, given, search, probability, given.impulse_ratio)


@builder
def mixture_kalman(link: Link, given: MixtureKalmanSettings) -> Any:
    """The mixture Kalman filter of Ghirmai, Kotecha and Djuric (2004).

    Like `survivor`, it learns whatever is left out of the taps, the noise and the fading.
    """
    search = given.sampling(
        link.seed, given.proposal, given.resample_first, given.decision == "sequence"
    )
    return _equalizer(link, given, lambda _: search)


def _equalizer(
    link: Link,
    given: SurvivorSettings | MixtureKalmanSettings,
    search: Callable[[int], Any],
    *impulses: float,
) -> Any:
    """The bare engine if the taps or their model are whole, or else one that learns the rest.

    `search` makes the native search for a channel of some length.
    """
    variance, scale = given.noise_variance, given.likelihood_scale
    if given.channel is not None:
        config = link.config(link.known_taps(given.channel, variance), given.particles, given.lag)
        return _native.make_equalizer(config, search(link.length(given.channel)))
    ar, powers = given.coefficients(link.baud), given.profile
    model = _native.ChannelModel(powers or [1.0], ar or [1.0], variance or 1.0, scale, *impulses)
    tracking = _native.KalmanTracking(model, given.shared_taps)
    config = link.config(tracking, given.particles, given.lag)
    if given.tap_powers and ar and variance:
        return Built(_native.make_equalizer(config, search(len(given.tap_powers))), model=model)
    return _native.make_self_tuning(
        config,
        search(0),
        max_taps=len(powers) if powers else given.max_taps,
        equal_taps=powers is not None and given.tap_powers is None,
        tap_powers=given.tap_powers or [],
        noise_variance=variance,
        ar=ar or [],
    )


METHODS = {"survivor": survivor, "mixture-kalman": mixture_kalman}
