# SPDX-License-Identifier: GPL-3.0-or-later
"""From timeslot 0's bursts to the blocks of the broadcast and common control channels."""

import itertools
from dataclasses import dataclass

import numpy as np

from ... import _native
from ...core.coding import ITERATIONS, turbo_passes
from ...core.coding.turbo import checked_iterations
from . import coding
from .receiver import Bursts
from .standard import BURST_SYMBOLS, DATA, MULTIFRAME, SAMPLE_RATE, BurstType

BROADCAST_START = 2
BLOCK_STARTS = (BROADCAST_START, 6, 12, 16, 22, 26, 32, 36, 42, 46)
"""The frames of a multiframe in which blocks start."""
# A cell with a combined timeslot 0 has dedicated channels from here on.
_FIRST_DEDICATED = 22
_PLACES = {start + place: place for start in BLOCK_STARTS for place in range(4)}


@dataclass(frozen=True)
class Block:
    """A control block that passed the Fire code."""

    frame_number: int
    """Of its first burst."""
    data: bytes
    time: float
    """Seconds from the start of the stream to the first of its bursts that was received."""
    power: float
    noise: float

    @property
    def is_broadcast(self) -> bool:
        return self.frame_number % MULTIFRAME == BROADCAST_START

    @property
    def message_type(self) -> int | None:
        """That of a radio resource message (TS 44.018, 10.4), or None for anything else."""
        return self.data[2] if self.data[1] == 0x06 else None

    @property
    def announces_combined(self) -> bool:
        """Whether this is System Information 3 of a cell with dedicated channels in timeslot 0."""
        return self.is_broadcast and self.message_type == 0x1B and self.data[10] & 7 == 1

    def __str__(self) -> str:
        return f"{self.frame_number} {self.data.hex()}"


class ControlDecoder:
    """Gathers bursts into blocks and decodes them from their soft bits.

    A block with one burst missing can still pass. Dedicated channels are left alone once the cell
    has said that it has some in timeslot 0. A block that fails is equalized again with the
    decoder's beliefs, for up to `iterations` passes in all.
    """

    def __init__(self, iterations: int = ITERATIONS) -> None:
        coding.library()
        self._iterations, self._equalizer = (
            checked_iterations(iterations),
            _native.gsm.Reequalizer(),
        )
        self.failures = 0
        """How many blocks were sent whole, and did not pass."""
        self._bursts: dict[int, np.void] = {}
        self._start = self._last_decoded = -1
        self._combined = False

    def process(self, bursts: Bursts) -> list[Block]:
        blocks = []
        for burst in bursts[bursts["timeslot"] == 0]:
            frame_number = int(burst["frame_number"])
            place = _PLACES.get(frame_number % MULTIFRAME)
            if place is None:
                continue
            if frame_number - place != self._start:
                blocks += self.finish()
                self._start = frame_number - place
            if burst["type"] == BurstType.NORMAL and burst["bits_per_symbol"] == 1:
                self._bursts[place] = burst
            if place == 3:
                blocks += self.finish()
        return blocks

    def finish(self) -> list[Block]:
        """Tries the block that is still open."""
        bursts, self._bursts = self._bursts, {}
        dedicated = self._combined and self._start % MULTIFRAME >= _FIRST_DEDICATED
        # After a loss of timing the receiver may go over the same frames again.
        if len(bursts) < 3 or dedicated or self._start == self._last_decoded:
            return []
        llr = np.zeros(coding.BLOCK_SHAPE, np.float32)
        for place, burst in bursts.items():
            llr[place] = burst["llr"][DATA]
        data = coding.decode_block(llr) or self._decode_in_turns(bursts, llr)
        if data is None:
            self.failures += len(bursts) == 4
            return []
        self._last_decoded = self._start
        block = Block(
            self._start,
            data,
            time=max(0, int(bursts[min(bursts)]["position"])) / SAMPLE_RATE,
            power=float(np.mean([burst["power"] for burst in bursts.values()])),
            noise=float(np.mean([burst["noise"] for burst in bursts.values()])),
        )
        self._combined |= block.announces_combined
        return [block]

    def _decode_in_turns(self, bursts: dict[int, np.void], llr: np.ndarray) -> bytes | None:
        """`llr` holds the first pass, and then each later one."""
        places, records, first = list(bursts), np.array(list(bursts.values())), True
        if "samples" not in (records.dtype.names or ()):  # Stored by an earlier release.
            return None

        def equalize(prior: np.ndarray) -> np.ndarray:
            nonlocal first
            if not first:
                told, heard = np.zeros((2, len(places), BURST_SYMBOLS), np.float32)
                told[:, DATA[coding.CODED]] = prior.reshape(len(llr), -1)[places]
                heard[:, DATA] = llr[places]
                extrinsic = self._equalizer.equalize(records, told + heard, told)
                llr[places] = extrinsic.reshape(told.shape)[:, DATA]
            first = False
            return llr[:, coding.CODED]

        passes = turbo_passes(equalize, coding.CODING, len(llr) * len(coding.CODED))
        for _ in itertools.islice(passes, 1, self._iterations):
            if data := coding.decode_block(llr):
                return data
        return None
