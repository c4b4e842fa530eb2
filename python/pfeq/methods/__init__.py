# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods by name. A module here adds its own by listing them in `METHODS`."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import typed
from ..core._plugins import collect, keywords
from ..core.errors import InputError, native_checks, one_of, unknown_keyword
from ..core.modulation import KnownSymbols, alphabet, known_symbols
from ..core.parameters import takes
from ..core.result import Result
from ._antennas import Antennas
from ._link import Built, Link
from ._settings import LinkSettings
from .mimo import FOR_SEVERAL_TRANSMITTERS
from .mimo import METHODS as _ONLY_MIMO

Builder = Callable[..., Any]
"""Takes a Link and the method's own keywords, and returns a native Equalizer or a Built."""


@functools.cache
def builders() -> dict[str, Builder]:
    return collect(__name__, "METHODS")


def _builder(method: str) -> Builder:
    return builders()[one_of("method", method, builders())]


def _forms(method: str) -> list[Builder]:
    """The method's builder, and any other that it has for several transmitters."""
    usual = _builder(method)
    return list(dict.fromkeys([usual, FOR_SEVERAL_TRANSMITTERS.get(method, usual)]))


def parameter_names(method: str) -> list[str]:
    """Every keyword that `method` takes: those of all methods, then its own."""
    own = [name for each in _forms(method) for name in keywords(each)]
    return keywords(plan) + list(dict.fromkeys(own))


def describe(method: str) -> str:
    """What `method` does, and its own parameters."""
    return "\n\n".join(inspect.getdoc(each) or "" for each in _forms(method))


@dataclass(frozen=True)
class Plan:
    """An engine, and what must be fed to it beside the samples."""

    engine: Any
    """A native Equalizer, or with `antennas` a MimoEqualizer."""
    training: NDArray[np.int8]
    """Point indices of the first symbols; with `antennas`, a column for each transmitter."""
    frame: NDArray[np.int8]
    """Point indices that repeat from the first symbol, -1 where unknown; or empty."""
    taps_by_symbol: NDArray[np.complex64] | None
    antennas: Antennas | None = None
    present: Callable[[Result], Result] | None = None
    model: Any = None
    """As in Built."""
    symbols: tuple[NDArray[np.complex64], NDArray[np.complex64]] | None = None
    """The training and the frame themselves, where a byte's index of a point cannot say them."""

    def take(self, queue: Any, baud: float) -> Result:
        """Takes what is complete out of the engine's queue."""
        result = Result.from_native(queue, self.engine.shape, baud)
        return self.present(result) if self.present else result

    def known_indices(self, first: int, count: int) -> NDArray[np.int8] | None:
        row = self.training.shape[1:]
        known = self._layout.known(first * math.prod(row), count * math.prod(row))
        return known.reshape(-1, *row) if len(known) else None

    def known(self, first: int, count: int) -> tuple[Any, Any]:
        """The engine's `known` and `known_symbols`, of which at least one is None."""
        if self.symbols is None:
            return self.known_indices(first, count), None
        each = self.engine.shape.transmitters
        symbols = self._layout.known_symbols(first * each, count * each)
        return None, symbols if len(symbols) else None

    def layout(self, precursors: int = 0) -> Any:
        """The native BurstLayout."""
        nothing: Any = ()
        if self.symbols is None:
            return _native.BurstLayout(self.training, self.frame, precursors, nothing, nothing)
        return _native.BurstLayout(nothing, nothing, precursors, *self.symbols)

    @functools.cached_property
    def _layout(self) -> Any:
        return self.layout()

    def true_taps(self, first: int, count: int) -> NDArray[np.complex64] | None:
        if self.taps_by_symbol is None:
            return None
        if first + count > len(self.taps_by_symbol):
            raise InputError(
                f"channel has taps for {len(self.taps_by_symbol)} symbols, and the samples hold "
                f"{first + count}; give one row for each symbol"
            )
        return self.taps_by_symbol[first : first + count]


@takes(LinkSettings)
def plan(method: str, **parameters: Unpack[typed.LinkSettings]) -> Plan:
    """Checks the keywords of `equalize`, and builds the engine that they ask for."""
    given, antennas = LinkSettings(parameters), None
    own = given.without(*given.parameters)
    if given.transmitters or parameters.get("receivers") is not None or method in list(_ONLY_MIMO):
        antennas = Antennas.checked(given)
    build = _builder_for(method, antennas, own)
    if antennas and own.get("channel") is not None:
        own["channel"] = antennas.tap_rows(own["channel"])
    channel: Any = own.get("channel")
    with native_checks():
        symbols = alphabet(given.modulation, given.differential)
        training = _known("training", given.training, symbols, antennas)
        repeated = _known("known", given.known, symbols, antennas)
        first, frame = training.indices, repeated.indices
        values = training.values, repeated.values
        if symbols.real and any(np.any(np.abs(each.imag) > 1e-3) for each in values):
            symbols = symbols.as_complex()
        link = Link(
            alphabet=symbols,
            sps=given.sps * (antennas.receivers if antennas else 1),
            baud=given.baud,
            has_pilots=bool(np.any(frame >= 0) or np.any(np.diff(1 * (first >= 0), axis=0) > 0)),
            seed=given.seed,
            simd=given.simd_target,
            transmitters=antennas.transmitters if antennas else 1,
            longest_known_run=max(_longest_known_run(first), _longest_known_run(frame)),
        )
        built = build(link, **own)
    engine, present, model = built if isinstance(built, Built) else Built(built)
    if antennas:
        if antennas.transmitters > 1 and channel is None:
            antennas.check_separable(first, frame)
        present = antennas.present
    by_symbol = link.channel(channel) if np.ndim(channel) == 2 else None
    fit_bytes = max(first.max(initial=0), frame.max(initial=0)) <= np.iinfo(np.int8).max
    if training.are_points and repeated.are_points and fit_bytes:
        return Plan(engine, first, frame, by_symbol, antennas, present, model)
    with native_checks():  # An engine that cannot take them says so now, and not in a flowgraph.
        engine.process(_native.Results(), [], known_symbols=[])
    return Plan(engine, first, frame, by_symbol, antennas, present, model, values)


def _builder_for(method: str, antennas: Antennas | None, own: dict[str, Any]) -> Builder:
    """The form of `method` that suits the antennas, if it takes the keywords in `own`."""
    build, title = _builder(method), method
    if antennas and method not in FOR_SEVERAL_TRANSMITTERS:
        raise InputError(
            f"{method} takes one antenna, so samples must have one dimension; for several, "
            f"choose from {', '.join(FOR_SEVERAL_TRANSMITTERS)}"
        )
    if antennas and antennas.transmitters > 1:
        build, title = FOR_SEVERAL_TRANSMITTERS[method], f"{method} for several transmitters"
    for name in own:
        if name not in keywords(build):
            raise unknown_keyword(f"parameter of {title}", name, keywords(build))
    if antennas and antennas.receivers > 1 and own.get("shared_taps"):
        raise InputError("each receiver has taps of its own, so leave shared_taps out")
    return build


def _longest_known_run(indices: NDArray[np.int8]) -> int:
    known = np.all(indices >= 0, axis=tuple(range(1, indices.ndim)))
    gaps = np.flatnonzero(np.r_[True, ~known, True])
    return int(np.diff(gaps).max()) - 1


def _known(
    name: str, symbols: ArrayLike | None, modulation: Any, antennas: Antennas | None
) -> KnownSymbols:
    known = known_symbols(name, [] if symbols is None else symbols, modulation)
    indices = np.atleast_1d(known.indices)
    if antennas:
        indices = antennas.symbol_rows(name, indices)
    elif indices.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {indices.shape}")
    return known._replace(indices=indices)
