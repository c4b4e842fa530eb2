# SPDX-License-Identifier: GPL-3.0-or-later
"""Our receiver and gr-gsm's on one capture, with fading and noise laid over it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ...core import channels, typed
from ...core.errors import InputError
from . import peer
from .control import ControlDecoder
from .receiver import hard_bits, receive
from .standard import DATA, SAMPLE_RATE, SPS, BurstType


@dataclass
class Score:
    """One receiver's losses."""

    lost_blocks: int = 0
    wrong_blocks: int = 0
    """Those that passed the Fire code and differ from the clean capture's."""
    bit_errors: int = 0


@dataclass
class Outcome:
    ours: Score
    theirs: Score
    blocks: int = 0
    bits: int = 0
    """The data bits of the bursts that both delivered."""


class Comparison:
    """`samples` are a clean capture at SAMPLE_RATE, and `parameters` those of our receiver.

    gr-gsm is told the carrier's error, and we are not. Only what both receive alike from the clean
    capture is scored. `cutoff` is that of gr-gsm's channel filter.
    """

    def __init__(
        self,
        samples: NDArray[np.complex64],
        cutoff: float = peer.STOCK_CUTOFF,
        **parameters: Unpack[typed.GsmArraySettings],
    ) -> None:
        self._cutoff = cutoff
        self._samples, self._parameters = samples, parameters
        clean = receive(samples, **parameters)
        found = clean[clean["found"]]
        if not len(found):
            raise InputError("no GSM carrier was found; check --samp-rate and --carrier")
        self._power = float(np.mean(found["power"] - found["noise"]))
        turns = np.mean(found["carrier"], dtype=float) / SAMPLE_RATE * np.arange(len(samples))
        self._correction = np.exp(-2j * np.pi * turns).astype(np.complex64)
        (bursts, blocks), (their_bursts, their_blocks) = self._receive_both(samples)
        self._bursts = {
            slot: bits[DATA]
            for slot, bits in bursts.items()
            if slot in their_bursts and np.array_equal(bits[DATA], their_bursts[slot][DATA])
        }
        self._all_blocks = blocks
        self._blocks = dict(blocks.items() & their_blocks.items())
        if not self._blocks:
            raise InputError("the capture holds no control block that both receivers decode")

    def _receive_both(self, samples: NDArray[np.complex64]) -> list[Any]:
        bursts, decoder = receive(samples, **self._parameters), ControlDecoder()
        blocks = decoder.process(bursts) + decoder.finish()
        normal = bursts[(bursts["type"] == BurstType.NORMAL) & (bursts["bits_per_symbol"] == 1)]
        ours = (
            {
                (int(each["frame_number"]), int(each["timeslot"])): hard_bits(each)
                for each in normal
            },
            {block.frame_number: block.data for block in blocks},
        )
        return [ours, peer.decode(samples * self._correction, cutoff=self._cutoff)]

    def run(self, channel: dict[str, Any], ebn0_db: float, seeds: Iterable[int]) -> Outcome:
        """`channel` is a result of `profiles.fading`."""
        outcome = Outcome(Score(), Score())
        for seed in seeds:
            faded = channels.fade(
                self._samples,
                samp_rate=SAMPLE_RATE,
                sps=SPS,
                snr_db=ebn0_db,
                signal_power=self._power,
                true_taps=False,
                seed=seed,
                **channel,
            )
            results = self._receive_both(faded.samples)
            shared = self._bursts.keys() & results[0][0].keys() & results[1][0].keys()
            outcome.blocks += len(self._blocks)
            outcome.bits += len(shared) * len(DATA)
            for score, (bursts, blocks) in zip(
                (outcome.ours, outcome.theirs), results, strict=True
            ):
                score.lost_blocks += len(self._blocks.items() - blocks.items())
                score.wrong_blocks += sum(
                    self._all_blocks.get(frame, data) != data for frame, data in blocks.items()
                )
                score.bit_errors += sum(
                    int(np.sum(bursts[slot][DATA] != self._bursts[slot])) for slot in shared
                )
        return outcome
