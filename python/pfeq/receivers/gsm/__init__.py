# SPDX-License-Identifier: GPL-3.0-or-later
"""GSM and EDGE: the broadcast carrier's bursts, and its open control channels."""

from .cell import Cell
from .control import Block, ControlDecoder
from .receiver import METHODS, Receiver, hard_bits, receive
from .standard import SAMPLE_RATE, SYMBOL_RATE, BurstType, training_bits

__all__ = [
    "METHODS",
    "SAMPLE_RATE",
    "SYMBOL_RATE",
    "Block",
    "BurstType",
    "Cell",
    "ControlDecoder",
    "Receiver",
    "hard_bits",
    "receive",
    "training_bits",
]
