# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods by name. A module here adds its own by listing them in `METHODS`."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..errors import InputError, one_of, positive, unknown_name, whole_number
from ..modulation import alphabet, point_indices
from ._link import Link

Builder = Callable[..., Any]
"""Takes a Link and the method's own keywords, and returns a native Equalizer."""


@functools.cache
def builders() -> dict[str, Builder]:
    found: dict[str, Builder] = {}
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            found |= importlib.import_module(f"{__name__}.{module.name}").METHODS
    return found


def _builder(method: str) -> Builder:
    return builders()[one_of("method", method, builders())]


def _keywords(function: Builder) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]


def parameter_names(method: str) -> list[str]:
    """Every keyword that `method` takes: those of all methods, then its own."""
    return _keywords(plan) + _keywords(_builder(method))


def describe(method: str) -> str:
    """What `method` does, and its own parameters."""
    return inspect.getdoc(_builder(method)) or ""


@dataclass(frozen=True)
class Plan:
    """An engine, and what must be fed to it beside the samples."""

    engine: Any
    training: NDArray[np.int8]
    """Point indices of the first symbols."""
    frame: NDArray[np.int8]
    """Point indices that repeat from the first symbol, -1 where unknown; or empty."""
    taps_by_symbol: NDArray[np.complex64] | None

    def known_indices(self, first: int, count: int) -> NDArray[np.int8] | None:
        training = self.training[first : first + count]
        if len(self.frame):
            known = self.frame[np.arange(first, first + count) % len(self.frame)]
        elif len(training):
            known = np.full(count, _native.UNKNOWN, np.int8)
        else:
            return None
        np.copyto(known[: len(training)], training, where=training != _native.UNKNOWN)
        return known

    def true_taps(self, first: int, count: int) -> NDArray[np.complex64] | None:
        if self.taps_by_symbol is None:
            return None
        if first + count > len(self.taps_by_symbol):
            raise InputError(
                f"channel has taps for {len(self.taps_by_symbol)} symbols, and the samples hold "
                f"{first + count}; give one row for each symbol"
            )
        return self.taps_by_symbol[first : first + count]


def plan(
    method: str,
    *,
    modulation: Any = "dbpsk",
    differential: bool | None = None,
    sps: int = 1,
    training: ArrayLike | None = None,
    known: ArrayLike | None = None,
    baud: float = 1.0,
    seed: int = 0,
    simd: str | None = None,
    **own: Any,
) -> Plan:
    """Checks the keywords of `equalize`, and builds the engine that they ask for."""
    build = _builder(method)
    for name in own:
        if name not in _keywords(build):
            raise unknown_name(f"parameter of {method}", name, parameter_names(method))
    try:
        symbols = alphabet(modulation, differential)
        first = _indices("training", training, symbols)
        frame = _indices("known", known, symbols)
        link = Link(
            alphabet=symbols,
            sps=whole_number("sps", sps, 1, _native.MAX_SPS),
            baud=positive("baud", baud),
            has_pilots=bool(np.any(frame >= 0) or np.any(np.diff((first >= 0).astype(int)) > 0)),
            seed=whole_number("seed", seed, 0, 2**64 - 1),
            simd=one_of("SIMD target", simd, _native.simd_targets()) if simd else "",
        )
        engine = build(link, **own)
    except ValueError as error:  # The engine's own checks are the caller's to mend as well.
        raise InputError(str(error)) from None
    channel = own.get("channel")
    by_symbol = link.channel(channel) if np.ndim(channel) == 2 else None
    return Plan(engine, first, frame, by_symbol)


def _indices(name: str, symbols: ArrayLike | None, modulation: Any) -> NDArray[np.int8]:
    indices = point_indices(name, [] if symbols is None else symbols, modulation)
    if indices.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {indices.shape}")
    return indices
