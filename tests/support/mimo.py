# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts from several transmitters."""

from types import SimpleNamespace

import numpy as np
from gnuradio import pfeq
from gnuradio.pfeq import channels
from gnuradio.pfeq.modulation import alphabet

DRIFT = {"ar": (1 - 1e-5,), "drive_variance": 1e-4}


def burst(rows, transmitters=2, receivers=3, modulation="bpsk", snr_db=20, seed=0, sps=1, **fading):
    """Two taps of power 1 on each link, which by default drift as in the paper."""
    width = alphabet(modulation).bits_per_symbol
    bits = np.random.default_rng(seed).integers(0, 2, (rows * width, transmitters), np.uint8)
    sent = np.column_stack([pfeq.modulate(own, modulation) for own in bits.T])
    faded = channels.fade(
        np.repeat(sent, sps, axis=0),
        receivers=receivers,
        taps=2,
        power=2,
        sps=sps,
        snr_db=snr_db,
        seed=seed,
        **(fading or DRIFT),
    )
    keywords = {"transmitters": transmitters, "modulation": modulation, "sps": sps}
    return SimpleNamespace(**vars(faded), bits=bits, sent=sent, keywords=keywords)
