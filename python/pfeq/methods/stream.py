# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizing arrays: all at once, or piece by piece."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, methods
from ..core import typed
from ..core.errors import InputError, complex_numbers, native_checks
from ..core.parameters import takes
from ..core.result import Result
from ..core.shared import Shared
from ._prior import Priors, checked_prior
from ._settings import LinkSettings


class EqualizerSettings(LinkSettings):
    diagnostics = Shared.diagnostics


class Equalizer:
    """A streaming equalizer. It takes the keywords of `equalize`.

    The output does not depend on how the input is cut. Each call returns the symbols that are
    ready, and `finish` returns the rest. One thread at a time may use it; it releases the GIL.
    """

    @takes(EqualizerSettings)
    def __init__(
        self, method: str = "survivor", **keywords: Unpack[typed.EqualizerSettings]
    ) -> None:
        given = EqualizerSettings(keywords)
        self._method, self._parameters = method, given.without("diagnostics")
        self._use(keywords.get("receivers", _receivers_of(keywords.get("channel"))))
        self._baud, self._receivers_are_settled = given.baud, given.receivers is not None
        self._results = _native.Results()
        self._results.diagnostics = given.diagnostics
        self._partial_symbol: NDArray[np.complex64] = np.empty(0, np.complex64)
        self._position = 0

    def _use(self, receivers: int | None) -> None:
        self._plan = methods.plan(self._method, **self._parameters | {"receivers": receivers})
        self._engine = self._plan.engine
        self._shape = self._engine.shape
        antennas = self._plan.antennas
        self._priors = Priors(self._shape, bool(antennas and antennas.has_columns))

    @property
    def simd_target(self) -> str:
        """The instruction set in use."""
        return self._engine.simd_target

    @property
    def max_delay(self) -> int:
        """The most symbols that may have gone in and not yet come out."""
        return self._shape.max_delay

    def process(self, samples: ArrayLike, *, prior: ArrayLike | None = None) -> Result:
        """Takes the next samples, any number of them.

        `prior` is as in `equalize`, for the symbols that these samples complete.
        """
        self._feed(samples, prior)
        return self._take()

    def _feed(self, samples: ArrayLike, prior: ArrayLike | None) -> None:
        flat = self._in_turn(_as_samples(samples))
        if len(self._partial_symbol):
            flat = np.concatenate([self._partial_symbol, flat])
        count = len(flat) // self._shape.samples_per_symbol
        used = count * self._shape.samples_per_symbol
        known, symbols = self._plan.known(self._position, count)
        taps = self._plan.true_taps(self._position, count)
        soft = None if prior is None else checked_prior(prior)
        told = None if soft is None else self._priors.for_engine(soft, count)
        with native_checks():
            self._engine.process(self._results, flat[:used], known, taps, symbols, told)
        self._priors.hold(soft, count)
        self._partial_symbol = flat[used:].copy()
        self._position += count

    def finish(self) -> Result:
        """Ends the stream, dropping an incomplete symbol. The next sample starts a new one."""
        self._engine.finish(self._results)
        self._partial_symbol = self._partial_symbol[:0]
        self._position = 0
        return self._take()

    def _take(self) -> Result:
        return self._priors.complete(self._plan.take(self._results, self._baud))

    def _in_turn(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """Each receiver's sample in turn. The first samples may settle how many there are."""
        if samples.shape == (0,):
            return samples
        if samples.ndim == 2 and not self._receivers_are_settled:
            self._use(samples.shape[1])
        antennas = self._plan.antennas
        columns = (antennas.receivers,) if antennas else ()
        if samples.shape[1:] != columns and (samples.ndim, columns) != (1, (1,)):
            wanted = f"(time, {columns[0]}), a column for each receiver" if columns else "(time,)"
            raise InputError(f"samples must have the shape {wanted}, not {samples.shape}")
        self._receivers_are_settled = True
        return samples.ravel()


def _receivers_of(channel: Any) -> int | None:
    """Known taps with axes for the antennas say how many receivers there are."""
    try:
        shape = np.shape(channel)
    except ValueError:
        return None
    return shape[-3] if len(shape) > 2 else None


def _as_samples(samples: ArrayLike) -> NDArray[np.complex64]:
    array = complex_numbers("samples", samples)
    if array.ndim not in (1, 2):
        raise InputError(
            "samples must have one dimension, or two for (time, receivers), "
            f"not the shape {array.shape}"
        )
    return array


@takes(EqualizerSettings)
def equalize(
    samples: ArrayLike,
    *,
    method: str = "survivor",
    prior: ArrayLike | None = None,
    **parameters: Unpack[typed.EqualizerSettings],
) -> Result:
    """Recovers the symbols s from y[k] = sum_i h_i[k] s[k - i] + noise.

    Output k belongs to input symbol k, to the last one. Samples of the shape (time, receivers) are
    diversity reception, unless there are several `transmitters`.

    `prior` is log P(1) / P(0) for each data bit, as a decoder believes it beforehand, in the shape
    of `Result.llr`. That includes it, and `Result.extrinsic` leaves it out.

    `pfeq.methods.describe(method)` gives each method's own keywords. All take these:
    """
    samples = _as_samples(samples)
    if samples.ndim == 2:
        parameters.setdefault("receivers", samples.shape[1])
    equalizer = Equalizer(method, **parameters)
    equalizer._feed(samples, prior)  # One queue for it all spares copying the result.
    return equalizer.finish()
