# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between an encoder and the air.

A stage only says which of its inputs each output is. That one map sends bits, gathers soft bits
for the decoder, and takes its beliefs back, from any place in an endless stream.
"""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, whole_number

Bits = NDArray[np.uint8]
Indices = NDArray[np.int64]

MAX_MEMORY = 1 << 20
"""The bits that an interleaver may hold."""
_MAX_COPIES = 64


class Stage(Protocol):
    def sources(self, outputs: Indices) -> Indices:
        """The input that each output is. Negative ones were there before the first."""
        ...

    def earliest(self, output: int) -> int:
        """No output from this one on is an input before the one returned."""
        ...


def as_bits(name: str, values: ArrayLike) -> Bits:
    array = np.ravel(values)
    if array.dtype.kind not in "biuf" or not np.all((array == 0) | (array == 1)):
        raise InputError(f"{name} must be zeros and ones")
    return array.astype(np.uint8)


class Repetition:
    """Sends each `group` of bits `copies` times."""

    def __init__(self, copies: int, group: int = 1) -> None:
        self._copies = whole_number("copies", copies, 1, _MAX_COPIES)
        self._group = whole_number("group", group, 1, MAX_MEMORY // _MAX_COPIES)

    def sources(self, outputs: Indices) -> Indices:
        return outputs // (self._copies * self._group) * self._group + outputs % self._group

    def earliest(self, output: int) -> int:
        return output // (self._copies * self._group) * self._group


class Puncturing:
    """Sends only the bits at which `pattern`, repeated, has a 1."""

    def __init__(self, pattern: ArrayLike) -> None:
        bits = as_bits("a puncturing pattern", pattern)
        self._kept, self._period = np.flatnonzero(bits), len(bits)
        if not len(self._kept):
            raise InputError("a puncturing pattern needs a 1, for a bit that is sent")

    def sources(self, outputs: Indices) -> Indices:
        periods, places = np.divmod(outputs, len(self._kept))
        return periods * self._period + self._kept[places]

    def earliest(self, output: int) -> int:
        return int(self.sources(np.array(output)))


class BlockInterleaver:
    """Reorders each block of len(order) bits, so that output i is input order[i]."""

    def __init__(self, order: ArrayLike) -> None:
        given = np.ravel(order)
        if not 0 < len(given) <= MAX_MEMORY or np.any(np.sort(given) != np.arange(len(given))):
            raise InputError(
                f"an interleaver must send each bit of its block, of up to {MAX_MEMORY}, once"
            )
        self._order = given.astype(np.int64)

    @staticmethod
    def matrix(
        rows: int, columns: int, row_step: int = 1, column_step: int = 0, *, runs_on: bool = False
    ) -> "BlockInterleaver":
        """Fills column after column, `row_step` rows at a time, and reads down the rows.

        Each row down is `column_step` columns back. After the last row, reading starts one column
        on from where it last started, or from where it has got to if it `runs_on`.
        """
        loaded = _loading_order(rows, row_step)
        rows, columns = len(loaded), whole_number("columns", columns, 1, MAX_MEMORY // len(loaded))
        back = whole_number("column_step", column_step, -MAX_MEMORY, MAX_MEMORY)
        if runs_on and math.gcd(1 - back * rows, columns) != 1:
            raise InputError(f"a column_step of {back} never reaches some of {columns} columns")
        outputs = np.arange(rows * columns)
        column = (outputs // rows - back * (outputs if runs_on else outputs % rows)) % columns
        return BlockInterleaver(column * rows + loaded[outputs % rows])

    def sources(self, outputs: Indices) -> Indices:
        places = outputs % len(self._order)
        return outputs - places + self._order[places]

    def earliest(self, output: int) -> int:
        return output - output % len(self._order)


class ConvolutionalInterleaver:
    """Deals bits into `rows`, `row_step` rows at a time. Row r delays by r * `delay` rounds."""

    def __init__(self, rows: int, delay: int, row_step: int = 1) -> None:
        self._loaded = _loading_order(rows, row_step)
        self._rows = len(self._loaded)
        self._delay = whole_number("delay", delay, 0, MAX_MEMORY // self._rows**2)

    def sources(self, outputs: Indices) -> Indices:
        rounds, row = np.divmod(outputs, self._rows)
        return (rounds - self._delay * row) * self._rows + self._loaded[row]

    def earliest(self, output: int) -> int:
        return (output // self._rows - self._delay * (self._rows - 1)) * self._rows


def _loading_order(rows: int, step: int) -> Indices:
    """For each row, which bit of a column goes there."""
    rows = whole_number("rows", rows, 1, math.isqrt(MAX_MEMORY))
    if math.gcd(step := whole_number("row_step", step, 1, MAX_MEMORY), rows) != 1:
        raise InputError(f"a row_step of {step} never reaches some of {rows} rows; change either")
    return np.argsort(np.arange(rows) * step % rows)


class Scrambler:
    """Adds a sequence, repeated, to bits. Doing so again undoes it."""

    def __init__(self, sequence: ArrayLike) -> None:
        self._sequence = as_bits("a scrambler's sequence", sequence)
        if not len(self._sequence):
            raise InputError("a scrambler's sequence needs at least one bit")

    def bits(self, bits: ArrayLike) -> Bits:
        return as_bits("bits", bits) ^ np.resize(self._sequence, np.size(bits))

    def llr(self, llr: ArrayLike) -> NDArray[np.float32]:
        return np.where(np.resize(self._sequence, np.size(llr)), -np.ravel(llr), np.ravel(llr))
