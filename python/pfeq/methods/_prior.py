# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft values known beforehand: on their way into an engine, and out of its results again."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core.errors import InputError
from ..core.result import Result

SUREST = _native.MAX_LLR / 2
"""An engine is told no more than this. Its output is clipped at twice as much, which leaves room
for what the samples add."""


def checked_prior(prior: ArrayLike) -> NDArray[np.float32]:
    try:
        values = np.asarray(prior)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "fiu" or np.isnan(values).any():
        raise InputError("prior must be real numbers, log P(1) / P(0), with 0 where unknown")
    return np.clip(values.astype(float), -_native.MAX_LLR, _native.MAX_LLR).astype(np.float32)


class Priors:
    """Holds those of the symbols that are inside an engine, laid out as `Result.llr` is."""

    def __init__(self, shape: Any, has_columns: bool) -> None:
        self._bits, self._transmitters = shape.bits_per_symbol, shape.transmitters
        self._columns = (shape.transmitters,) if has_columns else ()
        # The oldest bits have no prior, and are only counted.
        self._without, self._held = 0, np.empty((0, *self._columns), np.float32)

    def for_engine(self, prior: NDArray[np.float32], symbols: int) -> NDArray[np.float32]:
        wanted = (symbols * self._bits, *self._columns)
        if prior.shape != wanted:
            raise InputError(
                f"prior must have the shape {wanted}, not {prior.shape}: {self._bits} values for "
                f"each of the {symbols} symbols that these samples complete"
            )
        by_symbol = prior.reshape(symbols, self._bits, self._transmitters)
        return np.clip(by_symbol, -SUREST, SUREST).transpose(0, 2, 1).ravel()

    def hold(self, prior: NDArray[np.float32] | None, symbols: int) -> None:
        if prior is None and not len(self._held):
            self._without += symbols * self._bits
        else:
            self._held = np.concatenate(
                [self._held, self._zeros(symbols * self._bits) if prior is None else prior]
            )

    def complete(self, result: Result) -> Result:
        """The engine's next results, with the whole of their priors and without them."""
        without = min(self._without, len(result.llr))
        self._without -= without
        if without == len(result.llr):
            return result
        own, self._held = np.split(self._held, [len(result.llr) - without])
        prior, limit = np.concatenate([self._zeros(without), own]), _native.MAX_LLR
        told = np.clip(prior, -SUREST, SUREST)
        whole = np.clip(result.llr + (prior - told), -limit, limit)
        return replace(
            result,
            llr=np.where(np.abs(result.llr) < limit, whole, result.llr),
            _extrinsic=np.clip(result.llr - told, -limit, limit),
        )

    def _zeros(self, count: int) -> NDArray[np.float32]:
        return np.zeros((count, *self._columns), np.float32)
