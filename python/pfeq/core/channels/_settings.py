# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of a simulated channel."""

from ... import _native
from ..parameters import Settings, above_zero, choice, complex_array, flag, real, reals, whole
from ..shared import NOISES, Impulsive, Seeded, Shared
from .profiles import PROFILES

SPECTRA = ("jakes", "gaussian", "ar")
"""In the order of the C++ enumeration."""


class PathSettings(Settings):
    samp_rate = Shared.samp_rate.but(1.0)
    """In hertz. At 1, delays are samples and the Doppler is cycles a sample."""
    sps = real(1, 1, 1e6)
    """Samples a symbol."""
    taps = whole(None, 1, _native.MAX_PATHS)
    """This many paths of equal power. By default there is one."""
    delays = reals()
    """In seconds, up to 16384 samples. By default the paths are one symbol apart."""
    tap_powers = reals(0, 1e30)
    """The mean of |h|^2 for each path, as the equalizers take them."""
    powers_db = reals(-300, 300)
    """In place of those, the paths' relative powers in decibels."""
    power = real(None, 0, 1e30)
    """The paths' total mean power. By default the sum of `tap_powers`, or 1."""
    profile = choice(None, PROFILES)
    """A standard's paths. It also sets the defaults of the fading."""
    channel = complex_array()
    """A fixed complex gain for each path, in place of powers and fading."""
    gains = channel
    """The older name of `channel`."""
    interpolator_taps = whole(16, 2, 64)
    """The length of the filter for a path between samples. It must be even."""


class FadingSettings(Settings):
    spectrum = choice(None, SPECTRA)
    """By default Jakes's."""
    doppler = real(None, 0)
    """Jakes's largest shift, or the Gaussian's two-sigma spread, up to half of `samp_rate`. 0, the
    default, holds one random draw."""
    ar = reals()
    """1 to 3 coefficients, one step a symbol. They imply the spectrum `ar`."""
    drive_variance = real(None, 0, 1e12)
    """The variance that drives each AR path. `power` then holds only at a burst's start."""
    k_factor = reals(0)
    """Steady over scattered power, linear: the first path's, or a list. 0 is Rayleigh fading."""
    direct_doppler = real(None, -1, 1)
    """The steady ray's shift as a share of `doppler`. Its phase is random."""
    burst_length = whole(0, 0, 2**62)
    """Samples after which the channel is drawn afresh; 0 is never."""


class NoiseSettings(Impulsive):
    snr_db = real(None, -200, 400)
    """Es/N0 at each receiver. Without this or `noise_variance`, there is no noise."""
    signal_power = above_zero(1.0)
    """The mean of |x|^2 at each input, for Es/N0. It is not measured."""
    noise_variance = real(None, 0, 1e30)
    """In place of Es/N0, the mean of |noise|^2 in each sample."""
    noise = choice("gaussian", NOISES)
    """A mixture has impulses above the stated level. Laplace noise has independent parts."""
    impulse_probability = Impulsive.impulse_probability.but(0.01, high=1)
    impulse_db = Impulsive.impulse_db.but(25.0, low=0, high=120)


class SimulationSettings(PathSettings, FadingSettings, NoiseSettings, Seeded):
    simd = Seeded.simd.but("")
    transmitters = whole(None, 1, _native.MAX_CHANNEL_ANTENNAS)
    """How many antennas send. With this or `receivers`, arrays have a column for each."""
    receivers = transmitters
    """How many antennas listen."""


class ChannelSettings(SimulationSettings):
    true_taps = flag(True)
    """False leaves the taps out, which is faster."""
