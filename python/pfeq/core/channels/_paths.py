# SPDX-License-Identifier: GPL-3.0-or-later
"""From the several ways to describe a channel's paths to the one that the native class takes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..errors import InputError, whole_number


def fixed_gains(name: str, gains: Any, receivers: int, transmitters: int) -> NDArray[np.complex128]:
    """As (receivers, transmitters, paths). One row serves every link."""
    try:
        array = np.atleast_1d(np.asarray(gains, complex))
        array = np.broadcast_to(array, (receivers, transmitters, array.shape[-1]))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be complex numbers: one for each path, or an array of "
            f"({receivers} receivers, {transmitters} transmitters, paths)"
        ) from None
    if not np.all(np.abs(array) <= 1e15):
        raise InputError(f"{name} must be finite, and at most 1e15 in size")
    return array


def path_count(taps: int | None, lists: dict[str, Any]) -> int:
    """The number of paths, on which `taps` and all the lists that are given must agree."""
    counts = {name: len(values) for name, values in lists.items() if values is not None}
    if taps is not None:
        counts["taps"] = taps
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{name} gives {count}" for name, count in counts.items())
        raise InputError(f"the number of paths must be the same throughout, but {found}")
    return whole_number(
        "the number of paths", max(counts.values(), default=1), 1, _native.MAX_PATHS
    )


def delays_in_samples(
    delays: Sequence[float] | None, count: int, samp_rate: float, sps: float
) -> list[float]:
    samples = [i * sps for i in range(count)] if delays is None else [d * samp_rate for d in delays]
    for delay in samples:
        if not 0 <= delay <= _native.MAX_PATH_DELAY:
            raise InputError(
                f"each delay must be from 0 to {_native.MAX_PATH_DELAY} samples, not {delay:g}; "
                f"delays are in seconds, and samp_rate is {samp_rate:g}"
            )
    return samples


def powers(tap_powers: Any, powers_db: Any, count: int, total: float) -> list[float]:
    linear = np.array(tap_powers or 10 ** (np.array(powers_db or [0.0] * count) / 10))
    if not linear.any():
        raise InputError("tap_powers must have an entry above 0")
    return (linear * total / linear.sum()).tolist()


def direct_shares(factors: list[float], count: int) -> list[float]:
    """The steady share of each path's power. Paths beyond the factors given are Rayleigh."""
    if len(factors) > count:
        raise InputError(f"k_factor has {len(factors)} entries for {count} paths")
    return [k / (k + 1) for k in factors] + [0.0] * (count - len(factors))
