# SPDX-License-Identifier: GPL-3.0-or-later
"""Flat fading whose AR coefficients are unknown."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, number, numbers, one_of, positive, whole_number
from ..core.result import LearnedFading, Result
from ._link import Built, Link

LEARNED = ("diverged", "doppler_hz", "line_of_sight", "ar")
"""What follows the channel in the engine's vector, as in its enumeration LearnedFading."""


def hybrid_rls(
    link: Link,
    *,
    particles: int = 1000,
    ar_order: int | None = None,
    forgetting: float = 0.9998,
    rician: bool = False,
    noise: str = "gaussian",
    noise_variance: float | None = None,
    impulse_probability: float = 0.01,
    impulse_db: float = 25.0,
    pulse: ArrayLike | None = None,
    ar: ArrayLike | None = None,
    ar_variance: float | None = None,
    drive_variance: float | None = None,
    first_channel: ArrayLike | None = None,
    proposal: str = "optimal",
    resampling: str = "systematic",
    resample_threshold: float = 0.5,
) -> Built:
    """The detector of Kotecha and Djuric (2004), for one tap that fades in an unknown way.

    Each particle draws a path of the channel, and fits AR coefficients to it by RLS. They are in
    `Result.fading`. Here the fading takes one step a sample, not one a symbol.

    particles: from 1 to 4096.
    ar_order: from 1 to 3 (default: that of `ar`, or 2).
    forgetting: RLS's factor for each sample, from 0.9 to 1. Below 1, the coefficients may change.
    rician: whether the channel has a constant part, which is then learned too.
    noise: "gaussian", "mixture" or "laplace".
    noise_variance: the mean of |noise|^2, without the impulses. It is measured if left out.
    impulse_probability, impulse_db: the share of samples that a mixture's impulses hit, and how
        far above the noise they are.
    pulse: the gain at each sample of a symbol (default: ones, as displaced raised cosines give).
    ar, ar_variance: the mean of the coefficients' prior, and the variance of each. Without them
        the particles start from a wide range of speeds.
    drive_variance: that of the fading's drive. It is learned if left out.
    first_channel: the channel at the `ar_order` samples before the first, the newest first.
    proposal: "optimal" sums over the symbol. "prior" draws it, as the paper does.
    resampling, resample_threshold: as for `mixture-kalman`.
    """
    mean = [] if ar is None else numbers("ar", ar)
    order = whole_number("ar_order", (len(mean) or 2) if ar_order is None else ar_order, 1, 3)
    gains = [1.0] * link.sps if pulse is None else numbers("pulse", pulse)
    if len(gains) != link.sps:
        raise InputError(f"pulse needs a gain for each of the {link.sps} samples of a symbol")
    densities = _native.NoiseDensity.__members__
    config = _native.HybridRlsConfig(
        alphabet=link.alphabet,
        pulse=gains,
        particles=whole_number("particles", particles, 1, _native.MAX_PARTICLES),
        order=order,
        ar=mean,
        ar_variance=_optional("ar_variance", ar_variance),
        drive_variance=_optional("drive_variance", drive_variance),
        first_channel=_first_channel(first_channel),
        forgetting=number("forgetting", forgetting, 0.9, 1),
        rician=bool(rician),
        noise=densities[one_of("noise", noise, densities)],
        noise_variance=_optional("noise_variance", noise_variance),
        impulse_probability=number("impulse_probability", impulse_probability, 1e-9, 0.5),
        impulse_ratio=10 ** (number("impulse_db", impulse_db, 4, 80) / 10),
        search=link.sampling(proposal, resampling, resample_threshold, False),
        simd=link.simd,
    )
    return Built(_native.make_hybrid_rls(config), functools.partial(_with_fading, link))


def _optional(name: str, value: float | None) -> float | None:
    return None if value is None else positive(name, value)


def _first_channel(values: ArrayLike | None) -> list[complex]:
    try:
        taps = np.asarray([] if values is None else values, np.complex64)
    except (TypeError, ValueError):
        taps = np.array([np.nan], np.complex64)
    if not np.all(np.isfinite(taps)):
        raise InputError("first_channel must be finite complex numbers")
    return [complex(tap) for tap in taps.flat]


def _with_fading(link: Link, result: Result) -> Result:
    learned = result.channel[:, link.sps :]
    column = LEARNED.index
    fading = LearnedFading(
        ar=learned[:, column("ar") :].real,
        doppler_hz=learned[:, column("doppler_hz")].real * np.float32(link.baud),
        line_of_sight=learned[:, column("line_of_sight")],
        diverged=learned[:, column("diverged")] != 0,
    )
    return replace(result, channel=result.channel[:, : link.sps], fading=fading)


METHODS = {"hybrid-rls": hybrid_rls}
