# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to bursts."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _native, methods
from ...core import typed
from ...core.errors import InputError, number
from ...core.parameters import choice, real, takes
from ...core.shared import Seeded, Shared
from ...methods.trellis import check_states
from ..frontend import OversampledReceiver, as_samples
from .standard import BURST_SYMBOLS, SAMPLE_RATE, SPS, SYMBOL_RATE

Bursts = NDArray[np.void]
LEAST_SAMPLE_RATE = 192e3
"""Below this, too much of a 200 kHz channel is missing for its bursts to be found."""
METHODS = ("survivor", "bootstrap", "viterbi")
# For GMSK and for 8PSK. Viterbi's particles are its states.
_PARTICLES = {"survivor": (8, 16), "bootstrap": (50, 200), "viterbi": (16, 8)}
# The receiver has made the channel minimum-phase and measured the noise, and wants soft bits.
_SOFT_BOOTSTRAP = {"prefilter": None, "refine_noise": False, "decision": "posterior", "lag": 6}


class GsmSettings(Seeded):
    method = choice("survivor", METHODS)
    """The first makes the fewest errors. Viterbi's is reduced-state, with hard bits."""
    particles = Shared.particles.but(None)
    """By default, for GMSK and 8PSK: `survivor` 8 and 16, `bootstrap` 50 and 200, and `viterbi` 16
    and 8 states."""
    lookback = real(0.5, 0, _native.gsm.MAX_LOOKBACK)
    """Seconds before a synchronisation burst that are recovered once it is found, at 17 MB each."""


class GsmArraySettings(GsmSettings):
    carrier = Shared.carrier
    """Where the carrier lies in the input, to within 50 kHz."""
    lookback = GsmSettings.lookback.but(10.0)


def searches(method: str, particles: int | None, seed: int, simd: str | None) -> list[Any]:
    """The native equalizers for GMSK and for 8PSK."""
    given = GsmSettings({"method": method, "particles": particles})
    engines = []
    alphabets = _native.gsm.gmsk_alphabet(), _native.gsm.psk8_alphabet()
    for alphabet, usual in zip(alphabets, _PARTICLES[given.method], strict=True):
        count = given.particles or usual
        if method == "viterbi":
            check_states("particles", count, len(alphabet.points))
        own: dict[str, dict[str, Any]] = {
            "survivor": {"particles": count, "merge_depth": 6},
            "bootstrap": {"particles": count, **_SOFT_BOOTSTRAP},
            "viterbi": {"states": count},
        }
        told = {"channel": np.ones(_native.gsm.TAPS), "noise_variance": 1, **own[method]}
        engines.append(
            methods.plan(method, modulation=alphabet, seed=seed, simd=simd, **told).engine
        )
    return engines


def native_config(engines: list[Any], lookback: float) -> Any:
    gmsk, psk8 = engines
    return _native.gsm.ReceiverConfig(gmsk, psk8, GsmSettings.lookback.check(lookback))


def check_samp_rate(samp_rate: float) -> None:
    if number("samp_rate", samp_rate) < LEAST_SAMPLE_RATE:
        raise InputError(
            f"samp_rate must be at least {LEAST_SAMPLE_RATE:g}, not {samp_rate:g}: a GSM carrier "
            "is 200 kHz wide, and fewer samples cannot hold it"
        )


def resampler(samp_rate: float, carrier: float) -> OversampledReceiver:
    """Brings a carrier to 0 Hz and SAMPLE_RATE."""
    # The front end takes no less than a sample a symbol, so a slower input's are twice as long.
    stretch = 1 if samp_rate >= SYMBOL_RATE else 2
    return OversampledReceiver(
        samp_rate, SYMBOL_RATE / stretch, sps=SPS * stretch, carrier=carrier, filter="lowpass"
    )


class Receiver:
    """Finds a broadcast carrier, follows it, and equalizes every timeslot.

    samp_rate: of the complex samples, from 192 kHz up.

    Bursts come as a record array, in order of time, whatever the pieces that the samples come in:

    position: the burst's start, in samples at SAMPLE_RATE.
    frame_number, timeslot, bsic, training_sequence, and type, a BurstType.
    bits_per_symbol: 1 for GMSK, 3 for 8PSK.
    found: whether its known symbols stood out of the noise.
    power, noise: of everything, and of the noise, in a band of the symbol rate.
    carrier: the carrier's error in hertz.
    llr: log P(1)/P(0) of its 148 or 444 bits, then zeros.
    samples, covariance, slope_variance: what a `ControlDecoder` needs to equalize it again.
    """

    @takes(GsmArraySettings)
    def __init__(
        self, samp_rate: float = SAMPLE_RATE, **parameters: Unpack[typed.GsmArraySettings]
    ) -> None:
        given = GsmArraySettings(parameters)
        check_samp_rate(samp_rate)
        carrier = number("carrier", given.carrier, -samp_rate / 2, samp_rate / 2)
        engines = searches(given.method, given.particles, given.seed, given.simd)
        self._receiver = _native.gsm.Receiver(native_config(engines, given.lookback))
        self._resampler = None
        if carrier or abs(samp_rate / SAMPLE_RATE - 1) > 1e-9:
            self._resampler = resampler(samp_rate, carrier)

    def process(self, samples: ArrayLike) -> Bursts:
        """Takes the next samples, and returns the bursts that they complete."""
        array = as_samples(samples)
        return self._receiver.process(self._resampler.process(array) if self._resampler else array)

    def finish(self) -> Bursts:
        """Ends the stream. The next sample starts a new one."""
        rest = self._resampler.finish() if self._resampler else np.empty(0, np.complex64)
        return np.concatenate([self._receiver.process(rest), self._receiver.finish()])


@takes(GsmArraySettings)
def receive(
    samples: ArrayLike, samp_rate: float = SAMPLE_RATE, **parameters: Unpack[typed.GsmArraySettings]
) -> Bursts:
    """All the bursts in `samples`. The keywords are those of `Receiver`."""
    receiver = Receiver(samp_rate, **parameters)
    return np.concatenate([receiver.process(samples), receiver.finish()])


def hard_bits(burst: np.void) -> NDArray[np.uint8]:
    """The 148 or 444 bits of one burst."""
    return (burst["llr"][: BURST_SYMBOLS * int(burst["bits_per_symbol"])] > 0).astype(np.uint8)
