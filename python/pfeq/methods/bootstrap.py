# SPDX-License-Identifier: GPL-3.0-or-later
"""The bootstrap filter of Korah, Cances, Ferré and Meghdadi, and their linear baseline."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, one_of, positive, whole_number
from ._link import Link
from .prefilter import checked_length, native_criterion

ESTIMATORS = ("lms", "least-squares")
DECISIONS = ("state", "posterior")


def bootstrap(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    noise_variance: float | None = None,
    taps: int = 5,
    estimator: str = "lms",
    step: float | None = None,
    passes: int = 8,
    particles: int | None = None,
    proposal: str = "prior",
    resampling: str | None = None,
    decision: str = "state",
    lag: int | None = None,
    prefilter: str | None = "mmse",
    prefilter_length: int | None = None,
    refine_noise: bool = True,
) -> Any:
    """The bootstrap filter for GSM and EDGE, on a channel that is fixed over a burst.

    It needs `channel` and `noise_variance`, or else a run of at least 2 * `taps` symbols in
    `training` or `known`, within the first 1024. The symbols before that run are equalized too.

    channel: known taps: one row, or one row for each symbol.
    noise_variance: with `channel`, the mean of |noise|^2 in each sample.
    taps: without `channel`, the channel's length in symbols.
    estimator: "lms" or "least-squares".
    step, passes: of LMS: its step (default 0.2 / taps), and how often it goes over the run.
    particles: from 1 to 4096 (default: 25 for each point of the alphabet).
    proposal: "prior" draws symbols at random, "counting" takes them in turn, and "rejection" draws
        until the likelihood accepts.
    resampling: "systematic", "multinomial", "stratified" or "residual", at every step (default:
        "systematic", but "multinomial" with counting, which falls into step with a regular scheme).
    decision: "state" takes the most frequent run of lag + 1 symbols, and gives hard bits.
        "posterior" gives soft ones.
    lag: each decision waits for this many later symbols (default: one less than the taps).
    prefilter: makes the channel minimum-phase: "mmse", "zero-forcing" or "none".
    prefilter_length: in symbols (default: eight times the channel's, and at least 32).
    refine_noise: corrects the noise variance by what the decisions leave unexplained.
    """
    if channel is not None:
        source = link.known_taps(channel, noise_variance)
        length = link.length(channel)
    elif noise_variance is not None:
        raise InputError("bootstrap measures the noise with the taps; give channel too, or neither")
    else:
        source = native_training(taps, estimator, step, passes)
        length = int(taps)
        if link.longest_known_run < 2 * length:
            raise InputError(
                f"bootstrap is not blind: give channel and noise_variance, or for {length} taps "
                f"a run of {2 * length} symbols or more in training or known"
            )
    if particles is None:
        particles = 25 * len(link.alphabet.points)
    if resampling is None:
        resampling = "multinomial" if proposal == "counting" else "systematic"
    proposals, schemes = _native.BootstrapProposal.__members__, _native.Resampling.__members__
    config = _native.BootstrapConfig(
        link.alphabet,
        proposals[one_of("proposal", proposal, proposals)],
        schemes[one_of("resampling", resampling, schemes)],
        one_of("decision", decision, DECISIONS) == "state",
        None if prefilter in (None, "none") else native_criterion(str(prefilter)),
        checked_length("prefilter_length", prefilter_length, length),
        bool(refine_noise),
        link.seed,
        link.sps,
        whole_number("particles", particles, 1, _native.MAX_PARTICLES),
        whole_number("lag", length - 1 if lag is None else lag, 0, _native.MAX_LAG),
        link.simd,
    )
    return _native.make_bootstrap(config, source)


def native_training(
    taps: int, estimator: str = "lms", step: float | None = None, passes: int = 8
) -> Any:
    length = whole_number("taps", taps, 1, _native.MAX_TAPS)
    return _native.Training(
        length,
        one_of("estimator", estimator, ESTIMATORS) == "least-squares",
        0.2 / length if step is None else positive("step", step),
        whole_number("passes", passes, 1, 1000),
    )


def kalman_equalizer(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    noise_variance: float | None = None,
    lag: int | None = None,
) -> Any:
    """A baseline: the Kalman filter whose state is the latest symbols, taken for Gaussian.

    It is the best linear equalizer for its lag; with a real alphabet, the best widely linear one.
    The decisions are hard.

    channel: known taps: one row, or one row for each symbol.
    noise_variance: with `channel`, the mean of |noise|^2 in each sample.
    lag: each decision waits for this many later symbols (default: three times the taps). The
        cost grows with its square.
    """
    if channel is None:
        raise InputError("kalman-equalizer must be told the channel; survivor learns it")
    length = link.length(channel)
    wait = whole_number("lag", 3 * length if lag is None else lag, 0, _native.MAX_LAG)
    known = link.known_taps(channel, noise_variance)
    return _native.make_kalman_equalizer(link.alphabet, known, link.sps, wait)


METHODS = {"bootstrap": bootstrap, "kalman-equalizer": kalman_equalizer}
