# SPDX-License-Identifier: GPL-3.0-or-later
"""The example's packet decoder, which is made of GNU Radio's own blocks."""

import runpy
from pathlib import Path

import numpy as np
import soundfile
from gnuradio import pfeq

hdlc_frames = runpy.run_path(Path(__file__).parents[2] / "examples/print_packets.py")["hdlc_frames"]


def picsat_frames(recordings, es_n0_db, seed):
    """How many frames the blind receiver gets from the satellite, with white noise added."""
    audio, samp_rate = soundfile.read(recordings / "picsat-9k6.wav")
    deviation = np.sqrt(np.mean(audio**2) / 10 ** (es_n0_db / 10) * samp_rate / 2 / 9600)
    noisy = np.random.default_rng(seed).normal(audio, deviation)
    result = pfeq.receive_blind(noisy, samp_rate=samp_rate, baud=9600, carrier=12000)
    return len(hdlc_frames(result.bits))
