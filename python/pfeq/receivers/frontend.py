# SPDX-License-Identifier: GPL-3.0-or-later
"""From a radio's samples to a few samples a symbol, at baseband."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import typed
from ..core.errors import InputError, number, positive
from ..core.parameters import Settings, above_zero, choice, flag, takes, whole
from ..core.shared import Shared

FILTERS = ("matched", "lowpass")
MAX_OVERSAMPLING = 1e6
_MAX_SPS = 64
_LOWPASS_ROLLOFF = 0.15
# Time constants, in symbols. Removing DC cuts a notch, which costs about 1 / _DC_SYMBOLS of a
# signal that lies across it.
_LEVEL_SYMBOLS = 300
_DC_SYMBOLS = 5000


def as_samples(samples: ArrayLike) -> NDArray[np.complex64] | NDArray[np.float32]:
    """`samples` in single precision, real or complex as they were."""
    array = np.asarray(samples)
    if array.ndim != 1 or array.dtype.kind not in "iufc":
        raise InputError("samples must be a one-dimensional array of real or complex numbers")
    with np.errstate(over="ignore"):  # What overflows is dropped, like any infinite sample.
        if array.dtype.kind == "c":
            return array.astype(np.complex64, copy=False)
        return array.astype(np.float32, copy=False)


def checked_rates(samp_rate: float, baud: float) -> tuple[float, float]:
    samp_rate, baud = positive("samp_rate", samp_rate), positive("baud", baud)
    if not 1 <= samp_rate / baud <= MAX_OVERSAMPLING:
        raise InputError(
            f"{baud:g} baud at {samp_rate:g} samples a second is {samp_rate / baud:.3g} "
            "samples a symbol, and it must be from 1 to a million; check both rates"
        )
    return samp_rate, baud


def checked_carrier(carrier: float, samp_rate: float) -> float:
    if abs(number("carrier", carrier)) > samp_rate / 2:
        raise InputError(
            f"a carrier of {carrier:g} Hz lies outside the {samp_rate / 2:g} Hz either "
            "side of 0 that the samples hold; give its offset from the tuned frequency"
        )
    return float(carrier)


class FrontendSettings(Settings):
    carrier = Shared.carrier
    sps = whole(2, 1, _MAX_SPS)
    """Output samples a symbol."""
    filter = choice("matched", FILTERS)
    """A root raised cosine, or a low-pass as wide as the output rate, which leaves the noise white.
    Both have a gain of 1."""
    rolloff = Shared.rolloff
    passband = above_zero(None)
    """Narrows the low-pass, which stays flat over this many hertz around the carrier."""
    level_control = flag(False)
    """Holds the output's mean power at 1, over about 300 symbols."""
    remove_dc = flag(False)
    """Subtracts the input's mean."""


class OversampledReceiver:
    """Shifts a signal to 0 Hz, filters it, and resamples it to `sps` samples a symbol.

    Output n is at the input time n / (sps * baud), however the input is cut. The input may be
    real or complex; samples that are NaN, infinite or beyond 1e15 count as zero.

    samp_rate, baud: in hertz, in any ratio from 1 to a million.
    """

    @takes(FrontendSettings)
    def __init__(
        self, samp_rate: float, baud: float, **options: Unpack[typed.FrontendSettings]
    ) -> None:
        given = FrontendSettings(options)
        self.samp_rate, self.baud = samp_rate, baud = checked_rates(samp_rate, baud)
        self.sps, bandwidth, rolloff = given.sps, baud, given.rolloff
        if given.filter == "lowpass":
            rolloff = _LOWPASS_ROLLOFF
            bandwidth = min(self.sps * baud, max(baud, samp_rate / (1 + rolloff)))
            if given.passband is not None:
                narrowest = max(samp_rate / MAX_OVERSAMPLING, self.sps * baud / _MAX_SPS)
                least = max(baud / 2, narrowest * (1 - rolloff) * (1 + 1e-9))
                passband = number("passband", given.passband, least)
                bandwidth = min(bandwidth, passband / (1 - rolloff))
        self.config = _native.FrontendConfig(
            1.0,
            self.sps * baud / samp_rate,
            self.cycles(given.carrier),
            bandwidth / samp_rate,
            rolloff,
            _LEVEL_SYMBOLS * samp_rate / baud if given.level_control else 0.0,
            _DC_SYMBOLS * samp_rate / baud if given.remove_dc else 0.0,
        )
        """The settings for the C++ class, with frequencies in cycles an input sample."""
        self._native = _native.OversampledReceiver(self.config)

    def cycles(self, carrier: float) -> float:
        """`carrier` in cycles an input sample, if the input can hold it."""
        return checked_carrier(carrier, self.samp_rate) / self.samp_rate

    @property
    def carrier(self) -> float:
        """In hertz. Setting it retunes from the next input sample, with no jump in phase."""
        return self._native.carrier * self.samp_rate

    @carrier.setter
    def carrier(self, hertz: float) -> None:
        self._native.carrier = self.cycles(hertz)

    @property
    def clock(self) -> float:
        """The output rate over its nominal value. Setting it respaces the outputs to come."""
        return self._native.clock

    @clock.setter
    def clock(self, ratio: float) -> None:
        self._native.clock = number("clock", ratio, 0.9, 1.1)

    @property
    def position(self) -> float:
        """Where the next output lies, in input samples from the start."""
        return self._native.position

    @property
    def lookahead(self) -> float:
        """How many input samples past `position` must arrive before that output does, at most."""
        return self._native.lookahead

    def process(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """Takes the next samples, any number of them."""
        array = as_samples(samples)
        if np.iscomplexobj(array):
            return self._native.process_complex(array)
        return self._native.process_real(array)

    def finish(self) -> NDArray[np.complex64]:
        """The outputs that lie before the end of the input. The next sample starts a new stream."""
        return self._native.finish()


@takes(FrontendSettings)
def receive(
    samples: ArrayLike, samp_rate: float, baud: float, **options: Unpack[typed.FrontendSettings]
) -> NDArray[np.complex64]:
    """`OversampledReceiver` on a whole array."""
    receiver = OversampledReceiver(samp_rate, baud, **options)
    return np.concatenate([receiver.process(samples), receiver.finish()])
