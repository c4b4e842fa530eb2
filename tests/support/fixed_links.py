# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated link whose taps stand still."""

import numpy as np

from .links import send


def fixed_link(taps, count, snr_db, modulation="bpsk", sps=1, seed=1):
    return send(np.random.default_rng(seed), np.tile(taps, (count, 1)), snr_db, modulation, sps)
