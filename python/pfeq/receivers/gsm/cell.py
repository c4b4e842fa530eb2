# SPDX-License-Identifier: GPL-3.0-or-later
"""What a cell says of itself, and how well it is heard."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .control import Block
from .receiver import Bursts

_SYSTEM_INFORMATION_3, _SYSTEM_INFORMATION_4 = 0x1B, 0x1C


@dataclass
class Cell:
    """A running summary. What has not been heard yet is None."""

    bsic: int | None = None
    country: str | None = None
    """The mobile country code."""
    network: str | None = None
    """The mobile network code, of two digits or three."""
    area: int | None = None
    identity: int | None = None
    bursts: int = 0
    """How many were found."""
    edge_bursts: int = 0
    blocks: int = 0
    _carrier: float = field(default=0.0, repr=False)
    _snr_db: float = field(default=0.0, repr=False)

    @property
    def carrier_error(self) -> float | None:
        """The mean over the bursts, in hertz."""
        return self._carrier / self.bursts if self.bursts else None

    @property
    def snr_db(self) -> float | None:
        """Es/N0: the mean over the bursts of their decibels. Interference counts as noise."""
        return self._snr_db / self.bursts if self.bursts else None

    def facts(self) -> dict[str, int | float | str | None]:
        """Everything that is known, by name."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return public | {"carrier_error_hz": self.carrier_error, "snr_db": self.snr_db}

    def update(self, bursts: Bursts, blocks: Iterable[Block]) -> None:
        found = bursts["found"]
        if found.any():
            self.bsic = int(bursts["bsic"][found][-1])
            self.bursts += int(found.sum())
            self.edge_bursts += int(np.sum(bursts["bits_per_symbol"][found] == 3))
            self._carrier += math.fsum(bursts["carrier"][found])
            ratios = bursts["power"][found].astype(float) / bursts["noise"][found] - 1
            self._snr_db += math.fsum(10 * np.log10(np.maximum(ratios, 0.1)))
        for block in blocks:
            self.blocks += 1
            if block.is_broadcast and block.message_type == _SYSTEM_INFORMATION_3:
                self.identity = int.from_bytes(block.data[3:5], "big")
                self._read_location_area(block.data[5:10])
            elif block.is_broadcast and block.message_type == _SYSTEM_INFORMATION_4:
                self._read_location_area(block.data[3:8])

    def _read_location_area(self, data: bytes) -> None:
        """TS 24.008, 10.5.1.3: decimal digits, low half of each byte first."""
        digits = "".join(f"{byte & 15:x}{byte >> 4:x}" for byte in data[:3])
        self.country = digits[:3]
        self.network = digits[4:] + digits[3].strip("f")
        self.area = int.from_bytes(data[3:], "big")
