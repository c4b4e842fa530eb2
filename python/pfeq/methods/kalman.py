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

FIXED_PARTICLES = 16
"""With `channel` or `shared_taps`, every particle is always alive, and there are this many."""
MERGE_MARGIN = 10
"""By default, those merge once they agree this far beyond the channel's length."""


class KalmanModel(Fading, KnownChannel):
    taps = Fading.taps
    """The channel's length in symbols. With the noise and the fading given too, the taps have equal
    power. Otherwise it is an upper limit."""
    max_taps = Shared.max_taps
    shared_taps = flag(False)
    """One set of taps fades from sample to sample. Real pulses need a set for each sample."""
    likelihood_scale = real(1.0, 1e-3, 1)
    """Below 1, it allows for noise that a symbol's samples have in common."""


class SurvivorSettings(KalmanModel, Impulsive):
    particles = Shared.particles.but(None)
    """The most that may live, which bounds the time for a symbol. Mostly two or three do. By
    default 1,024; or 16, all alive, with `channel` or `shared_taps`."""
    lag = Search.lag
    merge_depth = whole(None, 0, _native.MAX_LAG)
    """Particles that agree on this many symbols merge; 0 never merges. By default, about the
    channel's length. It counts from the channel's end, unless the model is whole."""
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
    """The default: extend every particle by every symbol, and keep all that are still likely.

    Whatever is left out of the taps, the noise and the fading is learned and followed, and
    reported in `Result.estimates`. A decision may wait for three times `lag`. Only a sample that
    nothing foresaw, as at a burst's end, brings it forward.
    """
    if given.channel is not None and given.heavy_tailed:
        raise InputError("heavy_tailed needs a channel that is tracked; leave out channel")

    probability = given.impulse_probability if given.heavy_tailed else 0.0
    impulses = probability, given.impulse_ratio
    is_whole = given.channel is not None or _is_whole(link, given)

    def search(length: int) -> Any:
        depth = length + MERGE_MARGIN if given.merge_depth is None else given.merge_depth
        return _native.SurvivorSearch(depth, not link.has_pilots)

    if given.channel is not None or (given.shared_taps and link.sps > 1):
        return _equalizer(link, given, given.particles or FIXED_PARTICLES, search, *impulses)
    depth = given.merge_depth
    if depth is None:
        # Paths of two points differ by less, and take longer to tell apart.
        depth = 4 if link.alphabet.bits_per_symbol == 1 else 1
    elif depth and is_whole:
        depth = max(1, depth + 1 - len(given.tap_powers or ()))
    model, config = _model(link, given, given.particles or _native.MOST_SURVIVORS, *impulses)
    engine = _self_tuning(link, given, config, _native.SurvivorSearch(depth, not link.has_pilots))
    return Built(engine, model=model) if is_whole else engine


@builder
def mixture_kalman(link: Link, given: MixtureKalmanSettings) -> Any:
    """The mixture Kalman filter of Ghirmai, Kotecha and Djuric (2004).

    Like `survivor`, it learns whatever is left out of the taps, the noise and the fading.
    """
    search = given.sampling(
        link.seed, given.proposal, given.resample_first, given.decision == "sequence"
    )
    return _equalizer(link, given, given.particles, lambda _: search)


def _equalizer(
    link: Link,
    given: SurvivorSettings | MixtureKalmanSettings,
    particles: int,
    search: Callable[[int], Any],
    *impulses: float,
) -> Any:
    """The bare engine if the taps or their model are whole, or else one that learns the rest.

    `search` makes the native search for a channel of some length.
    """
    if given.channel is not None:
        tracking = link.known_taps(given.channel, given.noise_variance)
        config = link.config(tracking, particles, given.lag)
        return _native.make_equalizer(config, search(link.length(given.channel)))
    model, config = _model(link, given, particles, *impulses)
    if _is_whole(link, given):
        return Built(_native.make_equalizer(config, search(len(model.tap_powers))), model=model)
    return _self_tuning(link, given, config, search(0))


def _is_whole(link: Link, given: KalmanModel) -> bool:
    return bool(given.tap_powers and given.coefficients(link.baud) and given.noise_variance)


def _model(
    link: Link, given: SurvivorSettings | MixtureKalmanSettings, particles: int, *impulses: float
) -> tuple[Any, Any]:
    """The native ChannelModel, with ones for what is not given, and the FilterConfig around it."""
    model = _native.ChannelModel(
        given.profile or [1.0],
        given.coefficients(link.baud) or [1.0],
        given.noise_variance or 1.0,
        given.likelihood_scale,
        *impulses,
    )
    tracking = _native.KalmanTracking(model, given.shared_taps)
    return model, link.config(tracking, particles, given.lag)


def _self_tuning(link: Link, given: KalmanModel, config: Any, search: Any) -> Any:
    powers = given.profile
    return _native.make_self_tuning(
        config,
        search,
        max_taps=len(powers) if powers else given.max_taps,
        equal_taps=powers is not None and given.tap_powers is None,
        tap_powers=given.tap_powers or [],
        noise_variance=given.noise_variance,
        ar=given.coefficients(link.baud) or [],
    )


METHODS = {"survivor": survivor, "mixture-kalman": mixture_kalman}
