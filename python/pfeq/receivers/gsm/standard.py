# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers from 3GPP TS 45.002 and TS 45.004."""

import enum

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ...core.errors import whole_number

SYMBOL_RATE = 1625000 / 6
SPS = 4
SAMPLE_RATE = SPS * SYMBOL_RATE
BURST_SYMBOLS = 148
SLOT_SAMPLES = 625
TIMESLOTS = 8
MULTIFRAME = 51
HYPERFRAME = 26 * 51 * 2048
TRAINING = slice(61, 87)
DATA = np.r_[3:61, 87:145]
"""The symbols of a normal burst that are neither tails nor training."""


class BurstType(enum.IntEnum):
    """The numbers are GSMTAP's."""

    FREQUENCY = 1
    SYNC = 3
    NORMAL = 6
    DUMMY = 7


def training_bits(sequence: int) -> NDArray[np.uint8]:
    """The 26 bits of training sequence 0 to 7."""
    return np.array(_native.gsm.training_bits(whole_number("sequence", sequence, 0, 7)), np.uint8)
