# SPDX-License-Identifier: GPL-3.0-or-later
"""Generous scoring, for a blind equalizer that slides between delays as the channel fades."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

STRETCH = 1000


def wrong_bits(sent: NDArray[Any], received: NDArray[Any], delays: range) -> NDArray[np.bool_]:
    """Compares each `STRETCH` bits at whichever of the delays suits them best."""
    by_delay = np.array([np.roll(received, -delay) != sent for delay in delays])
    positions = np.arange(len(sent))
    counts = np.add.reduceat(by_delay, positions[::STRETCH], axis=1, dtype=np.int32)
    return by_delay[counts.argmin(axis=0)[positions // STRETCH], positions]
