# SPDX-License-Identifier: GPL-3.0-or-later
"""Hard decisions, for the receivers whose output is a soft symbol."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.modulation import alphabet


def point_bits(soft: NDArray[Any], modulation: Any) -> NDArray[np.uint8]:
    """(symbols, bits): the data of the nearest points, decoded differentially if need be."""
    symbols = alphabet(modulation)
    with np.errstate(all="ignore"):  # An adaptive filter may have diverged.
        indices = np.abs(soft[:, None] - symbols.points).argmin(axis=1)
    if symbols.differential:
        indices = np.diff(indices, prepend=0) % len(symbols.points)
    shifts = np.arange(symbols.bits_per_symbol)[::-1]
    return (symbols.values[indices][:, None] >> shifts & 1).astype(np.uint8)
