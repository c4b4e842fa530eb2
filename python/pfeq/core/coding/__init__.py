# SPDX-License-Identifier: GPL-3.0-or-later
"""Convolutional codes, what stands between them and the air, and turbo equalization.

Soft bits are log P(1) / P(0).
"""

from .convolutional import Beliefs, Coding, ConvolutionalCode
from .spreading import Spreading
from .stages import (
    BlockInterleaver,
    ConvolutionalInterleaver,
    Puncturing,
    Repetition,
    Scrambler,
    Stage,
)
from .turbo import ITERATIONS, SoftEqualizer, StreamDecoder, turbo_decode, turbo_passes

__all__ = [
    "ITERATIONS",
    "Beliefs",
    "BlockInterleaver",
    "Coding",
    "ConvolutionalCode",
    "ConvolutionalInterleaver",
    "Puncturing",
    "Repetition",
    "Scrambler",
    "SoftEqualizer",
    "Spreading",
    "Stage",
    "StreamDecoder",
    "turbo_decode",
    "turbo_passes",
]
