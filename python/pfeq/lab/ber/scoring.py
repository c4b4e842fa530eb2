# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting a burst's errors, with what a blind receiver cannot know resolved once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import InputError, number, whole_number
from ...core.modulation import alphabet
from .decisions import point_bits
from .trial import Trial


@dataclass(frozen=True)
class Score:
    skip: int = 0
    """The convergence time: this many symbols at the start of each burst do not count."""
    align: int | None = None
    """Take the best rotation, and the best delay up to this many symbols either way."""
    lost_above: float | None = None
    """A burst with a higher error rate never converged."""
    drop_lost: bool = False
    """Whether such bursts are left out of the error rate."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "skip", whole_number("skip", self.skip, 0, 10**9))
        if self.align is not None:
            object.__setattr__(self, "align", whole_number("align", self.align, 0, 256))
        if self.lost_above is not None:
            number("lost_above", self.lost_above, 0, 1)
        if not isinstance(self.drop_lost, bool):
            raise InputError(f"drop_lost must be true or false, not {self.drop_lost!r}")
        if self.drop_lost and self.lost_above is None:
            raise InputError("drop_lost needs lost_above, the error rate of a lost burst")

    def count(self, trial: Trial, decided: ArrayLike) -> tuple[int, int]:
        """The bits that count, and the errors among them."""
        sent = trial.bits
        if np.iscomplexobj(decided):
            decided = point_bits(np.asarray(decided), trial.given["modulation"])
        bits = np.asarray(decided, np.uint8).reshape(sent.shape)
        scored = np.ones(len(sent), bool) if trial.scored is None else trial.scored.copy()
        scored[: self.skip] = False
        if not scored.any():
            raise InputError("no symbol is left to score; lower skip or training, or raise symbols")
        if self.align is None:
            return _compare(sent, bits, scored, 0)
        # Any other limit would let a shift leave so few symbols that they agree by chance.
        reach = min(self.align, int(scored.sum()) // 4)
        counts = (
            _compare(sent, rotated, scored, delay)
            for rotated in _rotations(trial, bits)
            for delay in sorted(range(-reach, reach + 1), key=abs)
        )
        return min(counts, key=lambda count: count[1] / count[0])


def _compare(
    sent: NDArray[np.uint8], bits: NDArray[np.uint8], scored: NDArray[np.bool_], delay: int
) -> tuple[int, int]:
    """Scores output k + delay against symbol k, wherever both exist."""
    first, end = max(0, -delay), len(sent) - max(0, delay)
    wrong = sent[first:end] != bits[first + delay : end + delay]
    counted = scored[first:end]
    errors = np.count_nonzero(wrong & counted[:, None])
    return int(np.count_nonzero(counted)) * sent.shape[1], int(errors)


def _rotations(trial: Trial, bits: NDArray[np.uint8]) -> Iterator[NDArray[np.uint8]]:
    """The bits that each rotation of the decided symbols would have carried."""
    yield bits
    if "modulation" not in trial.given:
        return
    symbols = alphabet(trial.given["modulation"])
    if symbols.differential:
        return
    width = symbols.bits_per_symbol
    values = bits.reshape(-1, width) @ (1 << np.arange(width)[::-1])
    by_value = symbols.points[np.argsort(symbols.values)]
    for turn in range(1, symbols.rotations):
        turned = point_bits(by_value * np.exp(2j * np.pi * turn / symbols.rotations), symbols)
        yield turned[values].reshape(bits.shape)
