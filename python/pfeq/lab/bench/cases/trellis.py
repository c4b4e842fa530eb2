# SPDX-License-Identifier: GPL-3.0-or-later
"""The trellis baselines, beside gr-trellis."""

import itertools
from typing import Any

import numpy as np
from gnuradio import digital, trellis

from ....core.modulation import alphabet
from .. import Case, Settings, Trial, flowgraph
from .._equalizers import method_case, signal

GAINS = (0.23, 0.46, 0.69, 0.46, 0.23)
SYMBOLS, SNR_DB = 500_000, 12
# gr-trellis decides block by block, and errs more at the ends of each.
BLOCK = 2000


def _stock(settings: Settings) -> Trial:
    count = settings.size(SYMBOLS)
    link = signal(count, "bpsk", len(GAINS), 1, SNR_DB, GAINS)
    sequences = itertools.product(alphabet("bpsk").points, repeat=len(GAINS))
    outputs = [complex(np.dot(GAINS, sequence)) for sequence in sequences]
    machine, block = trellis.fsm(2, len(GAINS)), min(BLOCK, count)

    def make() -> Any:
        metric = digital.TRELLIS_EUCLIDEAN
        return trellis.viterbi_combined_cb(machine, block, -1, -1, 1, outputs, metric)

    return flowgraph.trial(make, link.samples, count=count, error_rate=link.error_rate)


CASES = [
    Case("stock-viterbi", "gr-trellis's Viterbi, BPSK, 5 known taps, 16 states", _stock),
    method_case(
        "viterbi",
        "the same channel",
        method="viterbi",
        symbols=SYMBOLS,
        modulation="bpsk",
        taps=len(GAINS),
        snr_db=SNR_DB,
        gains=GAINS,
        told=("channel",),
        peer="stock-viterbi",
    ),
    method_case("psp-lms", "DBPSK, 2 taps", method="psp-lms", symbols=SYMBOLS, told=("taps",)),
    method_case(
        "pbp-lms",
        "DBPSK, 2 taps, 2 samples a symbol",
        method="pbp-lms",
        symbols=SYMBOLS,
        sps=2,
        told=("taps",),
    ),
]
