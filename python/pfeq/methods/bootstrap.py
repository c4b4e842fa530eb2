# SPDX-License-Identifier: GPL-3.0-or-later
"""The bootstrap filter of Korah, Cances, Ferré and Meghdadi, and their linear baseline."""

from typing import Any

from .. import _native
from ..core.errors import InputError
from ..core.parameters import above_zero, choice, flag, whole
from ..core.shared import Shared
from ._link import Link, builder
from ._settings import KnownChannel, Resampled, Search, TapProfile
from .prefilter import CRITERIA, Prefiltered, checked_length, native_criterion

ESTIMATORS = ("lms", "least-squares")
DECISIONS = ("state", "posterior")


class BootstrapSettings(KnownChannel, Prefiltered):
    taps = TapProfile.taps.but(5)
    estimator = choice("lms", ESTIMATORS)
    """How the taps are estimated from the training."""
    step = above_zero(None)
    """That of LMS. By default, 0.2 / `taps`."""
    passes = whole(8, 1, 1000)
    """How often LMS goes over the training."""
    particles = Shared.particles.but(None)
    """By default, 25 for each point of the alphabet, as far as the limit allows."""
    proposal = choice("prior", ("prior", "counting", "rejection"))
    """A particle takes its next symbol at random, in turn, or once the likelihood accepts it."""
    resampling = Resampled.resampling.but(None)
    """By default systematic, but multinomial with counting, which falls into step with that."""
    decision = choice("state", DECISIONS)
    """The most frequent run of `lag` + 1 symbols gives hard bits, and the posterior soft ones."""
    lag = Search.lag.but(None)
    """Each decision waits for this many later symbols. By default, one less than the taps."""
    prefilter = Prefiltered.prefilter.but("mmse", choices=(*CRITERIA, "none"))
    refine_noise = flag(True)
    """Corrects the noise variance by what the decisions leave unexplained."""


class LinearKalmanSettings(KnownChannel):
    lag = Search.lag.but(None)
    """Each decision waits for this many later symbols, by default 3 a tap. It costs its square."""


@builder
def bootstrap(link: Link, given: BootstrapSettings) -> Any:
    """The bootstrap filter for GSM and EDGE, on a channel that is fixed over a burst.

    It needs `channel` and `noise_variance`, or else a run of at least 2 * `taps` symbols in
    `training` or `known`, within the first 1024. The symbols before that run are equalized too.
    """
    if given.channel is not None:
        source = link.known_taps(given.channel, given.noise_variance)
        length = link.length(given.channel)
    elif given.noise_variance is not None:
        raise InputError("bootstrap measures the noise with the taps; give channel too, or neither")
    else:
        length = given.taps
        source = native_training(length, given.estimator, given.step, given.passes)
        if link.longest_known_run < 2 * length:
            raise InputError(
                f"bootstrap is not blind: give channel and noise_variance, or for {length} taps "
                f"a run of {2 * length} symbols or more in training or known"
            )
    scheme = given.resampling or ("multinomial" if given.proposal == "counting" else "systematic")
    is_plain = given.keywords.get("prefilter", "") is None or given.prefilter == "none"
    config = _native.BootstrapConfig(
        link.alphabet,
        _native.BootstrapProposal.__members__[given.proposal],
        _native.Resampling.__members__[scheme],
        given.decision == "state",
        None if is_plain else native_criterion(given.prefilter),
        checked_length("prefilter_length", given.prefilter_length, length),
        given.refine_noise,
        link.seed,
        link.sps,
        given.particles or min(25 * len(link.alphabet.points), _native.MAX_PARTICLES),
        length - 1 if given.lag is None else given.lag,
        link.simd,
    )
    return _native.make_bootstrap(config, source)


def native_training(
    taps: int, estimator: str = "lms", step: float | None = None, passes: int = 8
) -> Any:
    given = BootstrapSettings(
        {"taps": taps, "estimator": estimator, "step": step, "passes": passes}
    )
    by_least_squares, step = given.estimator == "least-squares", given.step or 0.2 / given.taps
    return _native.Training(given.taps, by_least_squares, step, given.passes)


@builder
def kalman_equalizer(link: Link, given: LinearKalmanSettings) -> Any:
    """A baseline: the Kalman filter whose state is the latest symbols, taken for Gaussian.

    It is the best linear equalizer for its lag; with a real alphabet, the best widely linear one.
    The decisions are hard.
    """
    if given.channel is None:
        raise InputError("kalman-equalizer must be told the channel; survivor learns it")
    lag = 3 * link.length(given.channel) if given.lag is None else given.lag
    known = link.known_taps(given.channel, given.noise_variance)
    return _native.make_kalman_equalizer(link.alphabet, known, link.sps, lag)


METHODS = {"bootstrap": bootstrap, "kalman-equalizer": kalman_equalizer}
