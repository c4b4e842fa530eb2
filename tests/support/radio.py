# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind receiver on signals that GNU Radio's own blocks make."""

import functools

import numpy as np
from gnuradio import pfeq
from gnuradio.pfeq.bench.radio import SPS, impair, score, transmit

BAUD = 2400
RATES = {"samp_rate": SPS * BAUD, "baud": BAUD}
THREE_PATHS = (0, 0.9, 1.7)

sent = functools.cache(transmit)


def receive(samples, modulation="dqpsk", **keywords):
    return pfeq.receive_blind(samples, modulation=modulation, **RATES | keywords)


def faded(seed, symbols, es_n0_db=20, offset=0.02):
    """DQPSK on three fading paths, with the carrier and the clock off."""
    bits, signal = sent(seed, 100_000, delays=THREE_PATHS, ppm=50)
    return bits, impair(seed, signal[: SPS * symbols], es_n0_db, offset)


def errors(result, bits, first_symbol=0, **keywords):
    """The error rate and the slips from a symbol on."""
    first = first_symbol * len(result.llr) // len(result.symbols)
    found = score(result.bits[first:], bits[first:], **keywords)
    return found.wrong.mean(), found.slips


def lock_of(result):
    """For each symbol."""
    locked = np.zeros(len(result.symbols), bool)
    for each in result.estimates:
        locked[each.symbol :] = each.locked
    return locked
