# SPDX-License-Identifier: GPL-3.0-or-later
"""Alphabets by name or from GNU Radio's constellations, and bits to symbols."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .errors import InputError, complex_numbers, inside, native_checks, one_of
from .parameters import takes

Alphabet = _native.Alphabet

# Angles in sixteenths of a turn, and the data that each point or step carries. They are those of
# GNU Radio's constellation_bpsk, _qpsk, _dqpsk and _8psk, and of psk_constellation(8).
_NAMED: dict[str, tuple[list[int], list[int], bool]] = {
    "bpsk": ([8, 0], [], False),
    "dbpsk": ([8, 0], [], True),
    "qpsk": ([10, 14, 6, 2], [], False),
    "dqpsk": ([2, 6, 10, 14], [0, 1, 3, 2], True),
    "8psk": ([1, 7, 15, 9, 3, 5, 13, 11], [], False),
    "d8psk": ([0, 2, 4, 6, 8, 10, 12, 14], [0, 1, 3, 2, 7, 6, 4, 5], True),
}
MODULATIONS = tuple(_NAMED)


def alphabet(modulation: Any, differential: bool | None = None) -> Any:
    """The Alphabet for a name in MODULATIONS, a `digital.constellation`, or an Alphabet.

    `differential` is the Constellation Modulator's option of that name. It goes with a
    constellation object, since a name says so itself.
    """
    if isinstance(modulation, Alphabet):
        return modulation
    if hasattr(modulation, "pre_diff_code"):
        return _from_constellation(modulation, bool(differential))
    name = modulation.lower() if isinstance(modulation, str) else modulation
    angles, values, is_differential = _NAMED[one_of("modulation", name, _NAMED)]
    if differential is not None and bool(differential) != is_differential:
        other = name[1:] if is_differential else f"d{name}"
        raise InputError(f"differential={differential} contradicts {name!r}; ask for {other!r}")
    return Alphabet(np.exp(2j * np.pi * np.array(angles) / 16).tolist(), values, is_differential)


def _from_constellation(constellation: Any, differential: bool) -> Any:
    if constellation.dimensionality() != 1:
        raise InputError("the constellation must have a dimensionality of 1")
    points = list(constellation.points())
    values: list[int] = []
    if constellation.apply_pre_diff_code():
        code = list(constellation.pre_diff_code())
        if sorted(code) != list(range(len(points))):
            raise InputError("the constellation's symbol map must name each of its points once")
        values = [code.index(point) for point in range(len(points))]
    with inside("modulation"), native_checks():
        return Alphabet(points, values, differential)


@takes()
def modulate(
    bits: ArrayLike, modulation: Any = "dbpsk", differential: bool | None = None
) -> NDArray[np.complex64]:
    """The unit-energy symbols that GNU Radio's Constellation Modulator sends for `bits`."""
    symbols = alphabet(modulation, differential)
    width, size = symbols.bits_per_symbol, len(symbols.points)
    flat = np.ravel(bits)
    if flat.size % width or not np.all((flat == 0) | (flat == 1)):
        raise InputError(f"bits must be zeros and ones, {width} for each symbol")
    values = flat.reshape(-1, width).astype(np.int64) @ (1 << np.arange(width)[::-1])
    if np.any(values >= size):
        raise InputError(f"the bits of a symbol must count to less than its {size} points")
    indices = np.argsort(symbols.values)[values]
    return symbols.points[np.cumsum(indices) % size if symbols.differential else indices]


def point_indices(name: str, symbols: ArrayLike, modulation: Any) -> NDArray[np.int8]:
    """The index of the point that each of `symbols` is, at any scale; -1 for NaN or zero."""
    points = alphabet(modulation).points
    values = complex_numbers(name, symbols, np.complex128)
    given = np.isfinite(values) & (values != 0)
    indices = np.full(values.shape, _native.UNKNOWN, np.int8)
    if not given.any():
        return indices
    distinct, places = np.unique(values[given], return_inverse=True)
    # Stock constellations come at several scales. The largest symbol lies on one of the rings.
    largest = np.abs(distinct).max()
    for scale in [1.0, *(np.unique(np.abs(points))[::-1] / largest)]:
        distances = np.abs(distinct[:, None] * scale - points)
        if distances.min(axis=1).max() < 0.05:
            indices[given] = distances.argmin(axis=1)[places]
            return indices
    listed = ", ".join(f"{point:.3g}" for point in points)
    raise InputError(f"{name} must hold the symbols as sent, each a point of: {listed}")
