# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link hands to a receiver."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Trial:
    """One burst, for a receiver that starts afresh."""

    samples: NDArray[Any]
    bits: NDArray[np.uint8]
    """(symbols, bits in a symbol): what was sent."""
    given: dict[str, Any] = field(default_factory=dict)
    """The keywords of `equalize` that every method gets, such as `modulation` and `training`."""
    facts: dict[str, Any] = field(default_factory=dict)
    """What a method may be told, such as `channel` and `noise_variance`."""
    scored: NDArray[np.bool_] | None = None
    """Which symbols count; None is all of them."""
