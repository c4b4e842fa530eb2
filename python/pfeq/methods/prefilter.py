# SPDX-License-Identifier: GPL-3.0-or-later
"""Minimum-phase prefilters, which move a channel's energy to its first tap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core.errors import InputError, complex_numbers, native_checks, number, one_of, whole_number
from ..core.parameters import Settings, choice, takes, whole

_CRITERIA = {
    "mmse": _native.PrefilterCriterion.mmse,
    "zero-forcing": _native.PrefilterCriterion.zero_forcing,
}
CRITERIA = tuple(_CRITERIA)


class Prefiltered(Settings):
    prefilter = choice("mmse", CRITERIA)
    """It moves the channel's energy to the first tap. MMSE makes fewer errors at a low SNR."""
    prefilter_length = whole(None, 1, _native.MAX_PREFILTER_LENGTH)
    """In symbols. By default eight times the channel's, and at least 32."""


@dataclass(frozen=True)
class Prefilter:
    """For symbols s of unit energy, `apply` gives sum_i response[i] s[k - i] + error."""

    forward: NDArray[np.complex64]
    """The taps of an ordinary FIR filter, to be decimated by `sps`."""
    response: NDArray[np.complex64]
    """The channel behind the filter: minimum-phase, one tap a symbol, and starting with 1."""
    noise_variance: float
    """The mean of |error|^2: the noise, and the interference that `response` leaves out."""
    sps: int

    @property
    def delay(self) -> int:
        """How many samples `forward` delays the signal by."""
        return len(self.forward) - 1

    @property
    def feedback(self) -> NDArray[np.complex64]:
        """What a DFE subtracts for each earlier symbol, the latest first."""
        return self.response[1:]

    def apply(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """Filters a whole signal and removes the delay: output k belongs to symbol k."""
        signal = _complex_row("samples", samples)
        if not len(signal):
            return signal
        return np.convolve(signal, self.forward)[self.delay :: self.sps].astype(np.complex64)


@takes()
def design(
    taps: ArrayLike | None = None,
    noise_variance: float = 0.0,
    criterion: str = "mmse",
    length: int | None = None,
    sps: int = 1,
    *,
    channel: ArrayLike | None = None,
) -> Prefilter:
    """The prefilter for a known channel, by the cepstral factorisation of Ho (2006), appendix D.

    channel, or taps: the impulse response, `sps` taps a symbol, over 32 symbols at most. Zeros on
        the unit circle are allowed.
    noise_variance: the mean of |noise|^2 in each sample, for symbols of unit energy.
    criterion: "mmse", or "zero-forcing" for an all-pass filter that leaves the noise as it is.
    length: the filter's span in symbols (default: eight times the channel's, and at least 32).
    """
    sps = whole_number("sps", sps, 1, _native.MAX_SPS)
    if (taps is None) == (channel is None):
        raise InputError("give the impulse response once, as channel or as taps")
    channel = _complex_row("channel", channel) if taps is None else _complex_row("taps", taps)
    channel = np.pad(channel, (0, -len(channel) % sps))
    noise, goal = number("noise_variance", noise_variance, 0), native_criterion(criterion)
    span = checked_length("length", length, len(channel) // sps)
    with native_checks():
        forward, response, variance = _native.design_prefilter([*channel], noise, goal, span, sps)
    return Prefilter(forward, response, variance, sps)


def native_criterion(name: str) -> Any:
    return _CRITERIA[one_of("prefilter", name, _CRITERIA)]


def checked_length(name: str, length: int | None, span: int) -> int:
    """`length`, or the default for a channel that spans `span` symbols."""
    whole_number("the channel's length in symbols", span, 1, _native.MAX_TAPS)
    if length is None:
        return max(32, 8 * span)
    return whole_number(name, length, span, _native.MAX_PREFILTER_LENGTH)


def _complex_row(name: str, values: ArrayLike | None) -> NDArray[np.complex64]:
    row = complex_numbers(name, values)
    if row.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {row.shape}")
    return row
