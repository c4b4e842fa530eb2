# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment, as plain values that can travel to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core.errors import InputError, number, numbers, unknown_name, whole_number
from .scoring import Score

MAX_SNR_POINTS = 200


@dataclass(frozen=True)
class Stop:
    """A point ends at this many errors or bits, but not before this many runs."""

    errors: int = 200
    bits: int = 1_000_000
    runs: int = 10

    def __post_init__(self) -> None:
        for name, low, high in (("errors", 1, 10**15), ("bits", 1, 10**15), ("runs", 2, 10**6)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))


@dataclass(frozen=True)
class Curve:
    """One method with one set of parameters, on one link."""

    label: str
    method: str
    parameters: dict[str, Any]
    told: tuple[str, ...]
    tune: dict[str, list[Any]]
    """For each SNR, the best combination of these values is found on runs of its own."""
    link: dict[str, Any]
    score: Score
    stop: Stop

    def setting(self, key: str) -> Any:
        """The value of a parameter, or of a key of the link such as "link.sps"; or None."""
        if key.startswith("link."):
            return self.link.get(key.removeprefix("link."))
        return self.parameters.get(key)


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    snr_db: tuple[float, ...]
    seed: int
    curves: tuple[Curve, ...]
    figure: dict[str, str]
    """The settings that the figure spreads along `x` and over `panels`, if any."""
    text: str
    """The file that it was read from."""
    quick: bool

    def changed(
        self,
        *,
        methods: Sequence[str] | None = None,
        snr_db: Sequence[float] | None = None,
        seed: int | None = None,
    ) -> "Scenario":
        """With only the curves that have these labels or methods, other SNRs, or another seed."""
        names = {name for curve in self.curves for name in (curve.label, curve.method)}
        for name in methods or []:
            if name not in names:
                raise unknown_name("method of this scenario", name, names)
        return replace(
            self,
            curves=tuple(c for c in self.curves if not methods or {c.label, c.method} & {*methods}),
            snr_db=self.snr_db if snr_db is None else snr_points(snr_db),
            seed=self.seed if seed is None else checked_seed(seed),
        )


def snr_points(values: Any) -> tuple[float, ...]:
    points = {number("each of snr_db", value, -60, 120) for value in numbers("snr_db", values)}
    if not 1 <= len(points) <= MAX_SNR_POINTS:
        raise InputError(f"snr_db must list from 1 to {MAX_SNR_POINTS} values, as in [5, 10, 15]")
    return tuple(sorted(points))


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)
