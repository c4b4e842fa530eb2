# SPDX-License-Identifier: GPL-3.0-or-later
"""One path whose AR fading takes a step at every sample, as in Kotecha and Djuric (2004)."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .... import _native
from ....core import channels
from ....core.errors import numbers, whole_number
from ....core.modulation import alphabet, modulate, turned
from ..decisions import point_bits
from ..trial import Trial


def differential_detection(trial: Trial) -> NDArray[np.uint8]:
    """Sums each symbol's samples, and decides the turn from the sum before."""
    sums = trial.samples.reshape(len(trial.bits), -1).sum(axis=1)
    used = alphabet(trial.given["modulation"])
    points, sums = used.points, turned(sums, -used.turn)
    turns = np.angle(sums * np.r_[points[0], sums[:-1]].conj()) / (2 * np.pi)
    steps = np.round(turns * len(points)).astype(int)
    return point_bits(points[np.cumsum(steps) % len(points)], trial.given["modulation"])


class FlatLink:
    """y[k] = c[k] s[k // sps] + noise. docs/formats/scenario.md has the keys."""

    receivers: ClassVar[dict[str, Any]] = {"differential": differential_detection}

    def __init__(
        self,
        *,
        ar: list[float],
        modulation: str = "dbpsk",
        sps: int = 2,
        symbols: int = 2000,
    ) -> None:
        self._width, self._modulation = alphabet(modulation).bits_per_symbol, modulation
        self._sps = whole_number("sps", sps, 1, _native.MAX_SPS)
        self._symbols = whole_number("symbols", symbols, 1, 10**6)
        self._ar = numbers("ar", ar)
        channels.FadingChannel(ar=self._ar)

    def transmit(self, snr_db: float, rng: np.random.Generator) -> Iterator[Trial]:
        seed, order = int(rng.integers(2**63)), len(self._ar)
        bits = rng.integers(0, 2, (self._symbols, self._width), np.uint8)
        sent = modulate(bits, self._modulation)
        # The channel starts early, so that a receiver can be told its state at the first sample.
        padded = np.r_[np.zeros(order), np.repeat(sent, self._sps)]
        faded = channels.fade(padded, ar=self._ar, snr_db=snr_db, signal_power=self._sps, seed=seed)
        path = faded.taps[:, 0]
        facts = {
            "channel": path[order:].reshape(-1, self._sps),
            "first_channel": path[order - 1 :: -1],
            "noise_variance": faded.noise_variance,
            "ar": self._ar,
            "drive_variance": _drive_variance(self._ar),
            "sent": sent,
        }
        given = {"modulation": self._modulation, "sps": self._sps}
        yield Trial(faded.samples[order:], bits, given, facts)


def _drive_variance(ar: list[float]) -> float:
    """The drive that gives the fading a power of 1, by the step-down recursion."""
    variance, coefficients = 1.0, np.array(ar)
    while len(coefficients) and variance > 0:
        last, rest = coefficients[-1], coefficients[:-1]
        variance *= 1 - last**2
        coefficients = (rest + last * rest[::-1]) / (1 - last**2) if len(rest) else rest
    return variance


LINKS = {"flat": FlatLink}
