# SPDX-License-Identifier: GPL-3.0-or-later
"""Flat fading whose AR coefficients are unknown."""

import functools
from dataclasses import replace

import numpy as np

from .. import _native
from ..core.errors import InputError, complex_numbers, whole_number
from ..core.parameters import above_zero, choice, complex_array, flag, real, reals
from ..core.result import LearnedFading, Result
from ..core.shared import NOISES, Impulsive, Shared
from ._link import Built, Link, builder
from ._settings import Fading, KnownChannel, Resampled

LEARNED = ("diverged", "doppler_hz", "line_of_sight", "ar")
"""What follows the channel in the engine's vector, as in its enumeration LearnedFading."""


class HybridSettings(Impulsive, Resampled):
    particles = Shared.particles.but(1000)
    """With far fewer than 1000, it diverges more often."""
    ar_order = Fading.ar_order.but(None)
    """How many coefficients to learn. By default, as many as `ar` has, or 2."""
    forgetting = real(0.9998, 0.9, 1)
    """That of RLS, for each sample. Lower follows a change of speed sooner, and 1 never forgets."""
    rician = flag(False)
    """The channel has a constant part, which is learned too."""
    noise = choice("gaussian", NOISES)
    """The noise's shape. A mixture has impulses."""
    noise_variance = KnownChannel.noise_variance
    """The mean of |noise|^2, without the impulses. By default it is measured."""
    impulse_probability = Impulsive.impulse_probability.but(0.01, low=1e-9)
    pulse = reals()
    """The gain at each sample of a symbol. By default ones, as displaced raised cosines give."""
    ar = Fading.ar
    """The mean of the coefficients' prior. By default the particles start from many speeds."""
    ar_variance = above_zero(None)
    """The variance of each coefficient in that prior."""
    drive_variance = above_zero(None)
    """That of the fading's drive. By default it is learned."""
    first_channel = complex_array()
    """The channel at the `ar_order` samples before the first, the newest first."""
    proposal = choice("optimal", ("optimal", "prior"))
    """Whether to sum over each sample's symbol, or to draw it as the paper does."""


@builder
def hybrid_rls(link: Link, given: HybridSettings) -> Built:
    """The detector of Kotecha and Djuric (2004), for one tap that fades in an unknown way.

    Each particle draws a path of the channel, and fits AR coefficients to it by RLS. They are in
    `Result.fading`. Here the fading takes one step a sample, not one a symbol.
    """
    mean, pulse = given.ar or [], [1.0] * link.sps if given.pulse is None else given.pulse
    if len(pulse) != link.sps:
        raise InputError(f"pulse needs a gain for each of the {link.sps} samples of a symbol")
    first = [] if given.first_channel is None else given.first_channel
    if not np.all(np.isfinite(first := complex_numbers("first_channel", first))):
        raise InputError("first_channel must be finite complex numbers")
    config = _native.HybridRlsConfig(
        alphabet=link.alphabet,
        pulse=pulse,
        particles=given.particles,
        order=given.ar_order or whole_number("the length of ar", len(mean) or 2, 1, 3),
        ar=mean,
        ar_variance=given.ar_variance,
        drive_variance=given.drive_variance,
        first_channel=first.ravel().tolist(),
        forgetting=given.forgetting,
        rician=given.rician,
        noise=_native.NoiseDensity.__members__[given.noise],
        noise_variance=given.noise_variance,
        impulse_probability=given.impulse_probability,
        impulse_ratio=given.impulse_ratio,
        search=given.sampling(link.seed, given.proposal),
        simd=link.simd,
    )
    return Built(_native.make_hybrid_rls(config), functools.partial(_with_fading, link))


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
