# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts mended and false frames. `python -m support.false_frames` in tests prints an hour's."""

import time

import numpy as np
from gnuradio.pfeq import packets

from .ax25 import HEADER, as_modulation, levels_of, line_of, soft_levels

MINUTE = 60 * 9600
CHECKS_TO_A_FALSE_FRAME = 2**15


def random_frames(rng, count):
    return [HEADER + rng.bytes(100) for _ in range(count)]


def random_data(rng):
    """A minute of it, at an Es/N0 of 7 dB."""
    return soft_levels(2.0 * rng.integers(0, 2, MINUTE, np.int8) - 1, 7, rng)


def tally(sent, es_n0_db, modulation, rng):
    """Frames right as received, mended and false; and the false ones to be expected."""
    llr = as_modulation(soft_levels(levels_of(line_of(sent)), es_n0_db, rng), modulation)
    deframer, sent = packets.Deframer(framing="ax25-g3ruh", modulation=modulation), set(sent)
    kinds = [x.mended if x.data in sent else 2 for x in deframer.process(llr)]
    return *np.bincount(kinds, minlength=3), deframer.failed_checks / CHECKS_TO_A_FALSE_FRAME


if __name__ == "__main__":
    rng, frames_a_minute = np.random.default_rng(1), 585
    print("Es/N0, sent, right as received, mended, false, false expected, share of a core")
    for es_n0_db in (3, 5, 6, 7, 8):
        began = time.process_time()
        minutes = [
            tally(random_frames(rng, frames_a_minute), es_n0_db, "dbpsk", rng) for _ in range(60)
        ]
        counts = (f"{each:.5g}" for each in np.sum(minutes, axis=0))
        print(
            es_n0_db, 60 * frames_a_minute, *counts, f"{(time.process_time() - began) / 3600:.1%}"
        )
