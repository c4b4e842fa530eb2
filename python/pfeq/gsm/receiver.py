# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to bursts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, methods
from ..errors import InputError, number, one_of, whole_number
from ..frontend import OversampledReceiver
from .standard import BURST_SYMBOLS, SAMPLE_RATE, SPS, SYMBOL_RATE

Bursts = NDArray[np.void]
LEAST_SAMPLE_RATE = 300e3
METHODS = ("survivor", "bootstrap", "viterbi")
# For GMSK and for 8PSK. Viterbi's particles are its states.
_PARTICLES = {"survivor": (8, 16), "bootstrap": (50, 200), "viterbi": (16, 8)}


def native_config(method: str, particles: int | None, lookback: float, seed: int) -> Any:
    """Checks the parameters that the receiver and its block share."""
    one_of("method", method, METHODS)
    if particles is not None:
        particles = whole_number("particles", particles, 1, _native.MAX_PARTICLES)
    searches = []
    alphabets = _native.gsm.gmsk_alphabet(), _native.gsm.psk8_alphabet()
    for alphabet, usual in zip(alphabets, _PARTICLES[method], strict=True):
        count = particles or usual
        own: dict[str, dict[str, Any]] = {
            "survivor": {"particles": count, "merge_depth": 6},
            "bootstrap": {"particles": count, "prefilter": False, "refine_noise": False},
            "viterbi": {"states": count},
        }
        told = {"channel": np.ones(_native.gsm.TAPS), "noise_variance": 1, **own[method]}
        searches.append(methods.plan(method, modulation=alphabet, seed=seed, **told).engine)
    seconds = number("lookback", lookback, 0, _native.gsm.MAX_LOOKBACK)
    return _native.gsm.ReceiverConfig(*searches, seconds)


class Receiver:
    """Finds a broadcast carrier, follows it, and equalizes every timeslot.

    samp_rate: of the complex samples, from 300 kHz up.
    carrier: where the carrier lies in them, in hertz, to within 50 kHz.
    method: "survivor", "bootstrap" or "viterbi" (reduced-state).
    particles: or Viterbi's states (default: enough for the method and the modulation).
    lookback: how many seconds before a synchronisation burst are recovered once it is found.

    Bursts come as a record array, in order of time, whatever the pieces that the samples come in:

    position: the burst's start, in samples at SAMPLE_RATE.
    frame_number, timeslot, bsic, training_sequence, and type, a BurstType.
    bits_per_symbol: 1 for GMSK, 3 for 8PSK.
    found: whether its known symbols stood out of the noise.
    power, noise: of everything, and of the noise, in a band of the symbol rate.
    carrier: the carrier's error in hertz.
    llr: log P(1)/P(0) of its 148 or 444 bits, then zeros.
    """

    def __init__(
        self,
        samp_rate: float = SAMPLE_RATE,
        *,
        carrier: float = 0.0,
        method: str = "survivor",
        particles: int | None = None,
        lookback: float = 10.0,
        seed: int = 0,
    ) -> None:
        if number("samp_rate", samp_rate) < LEAST_SAMPLE_RATE:
            raise InputError(
                f"a GSM carrier needs a sample rate of 300 kHz or more, not {samp_rate:g} Hz"
            )
        carrier = number("carrier", carrier, -samp_rate / 2, samp_rate / 2)
        self._receiver = _native.gsm.Receiver(native_config(method, particles, lookback, seed))
        self._resampler = None
        if carrier or abs(samp_rate / SAMPLE_RATE - 1) > 1e-9:
            self._resampler = OversampledReceiver(
                samp_rate, SYMBOL_RATE, sps=SPS, carrier=carrier, filter="lowpass"
            )

    def process(self, samples: ArrayLike) -> Bursts:
        """Takes the next samples, and returns the bursts that they complete."""
        array = _as_samples(samples)
        return self._receiver.process(self._resampler.process(array) if self._resampler else array)

    def finish(self) -> Bursts:
        """Ends the stream. The next sample starts a new one."""
        rest = self._resampler.finish() if self._resampler else np.empty(0, np.complex64)
        return np.concatenate([self._receiver.process(rest), self._receiver.finish()])


def _as_samples(samples: ArrayLike) -> NDArray[np.complex64]:
    try:
        with np.errstate(over="ignore"):
            array = np.asarray(samples, np.complex64)
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != 1:
        raise InputError("samples must be an array of complex numbers with one dimension")
    return array


def receive(samples: ArrayLike, samp_rate: float = SAMPLE_RATE, **parameters: Any) -> Bursts:
    """All the bursts in `samples`. The keywords are those of `Receiver`."""
    receiver = Receiver(samp_rate, **parameters)
    return np.concatenate([receiver.process(samples), receiver.finish()])


def hard_bits(burst: np.void) -> NDArray[np.uint8]:
    """The 148 or 444 bits of one burst."""
    return (burst["llr"][: BURST_SYMBOLS * int(burst["bits_per_symbol"])] > 0).astype(np.uint8)
