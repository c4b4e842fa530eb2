# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays with a column for each antenna, to and from the order that the engines keep."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core.errors import InputError, complex_numbers, inside
from ..core.result import Result
from ._settings import LinkSettings


@dataclass(frozen=True)
class Antennas:
    transmitters: int
    receivers: int
    sps: int
    has_columns: bool
    """Whether `transmitters` was given, so that symbols and bits have a column for each."""

    @staticmethod
    def checked(given: LinkSettings) -> "Antennas":
        """Without `receivers`, there are as many as transmitters."""
        count, sps = given.transmitters or 1, given.sps
        with inside("the columns of samples"):
            heard = given.receivers or count
        if heard * sps > _native.MAX_SPS:
            raise InputError(
                f"receivers * sps is {heard * sps}, and the limit is {_native.MAX_SPS}; lower sps"
            )
        return Antennas(count, heard, sps, given.transmitters is not None)

    def symbol_rows(self, name: str, indices: NDArray[np.int8]) -> NDArray[np.int8]:
        """Known symbols as (time, transmitters)."""
        if not indices.size or (indices.ndim == 1 and self.transmitters == 1):
            return indices.reshape(-1, self.transmitters)
        if indices.shape[1:] != (self.transmitters,):
            raise InputError(
                f"{name} must have the shape (time, {self.transmitters}), with a column for each "
                f"of the transmitters, not {indices.shape}; transmitters= sets their number"
            )
        return indices

    def check_separable(self, training: NDArray[np.int8], frame: NDArray[np.int8]) -> None:
        """Only known symbols that differ can tell the transmitters apart."""
        rows = np.concatenate([training, frame])
        rows = rows[np.all(rows != _native.UNKNOWN, axis=1)]
        if not len(rows):
            raise InputError(
                f"{self.transmitters} transmitters cannot be told apart blind; give training or "
                f"known, of the shape (time, {self.transmitters})"
            )
        if np.unique(rows, axis=1).shape[1] < self.transmitters:
            raise InputError("two transmitters have the same known symbols; give each its own")

    def tap_rows(self, channel: ArrayLike) -> NDArray[np.complex64]:
        """Known taps as one row, or as one row for each symbol."""
        taps = complex_numbers("channel", channel)
        links = (self.receivers, self.transmitters)
        if taps.ndim not in (3, 4) or taps.shape[-3:-1] != links or not taps.size:
            raise InputError(
                f"channel must have the shape ({links[0]}, {links[1]}, taps), for the receivers "
                f"and the transmitters, or one such for each symbol, not {taps.shape}"
            )
        if not taps.any():
            raise InputError("channel must have a tap that is not zero")
        padded = np.pad(taps, [(0, 0)] * (taps.ndim - 1) + [(0, -taps.shape[-1] % self.sps)])
        by_phase = padded.reshape(-1, *links, padded.shape[-1] // self.sps, self.sps)
        return by_phase.transpose(0, 3, 2, 4, 1).reshape(*taps.shape[:-3], -1)

    def present(self, result: Result) -> Result:
        """An engine's output, with the antennas' axes."""
        taps = result.channel.shape[1] // (self.transmitters * self.sps * self.receivers)
        by_phase = result.channel.reshape(-1, taps, self.transmitters, self.sps, self.receivers)
        channel = by_phase.transpose(0, 4, 2, 1, 3).reshape(
            -1, self.receivers, self.transmitters, taps * self.sps
        )
        if not self.has_columns:
            return replace(result, channel=channel)
        symbols = result.symbols.reshape(-1, self.transmitters)
        return replace(result, channel=channel, symbols=symbols, llr=self._columns(result))

    def _columns(self, result: Result) -> NDArray[Any]:
        width = len(result.llr) // len(result.symbols) if len(result.symbols) else 1
        by_symbol = result.llr.reshape(-1, self.transmitters, width)
        return by_symbol.transpose(0, 2, 1).reshape(-1, self.transmitters)
