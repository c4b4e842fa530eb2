# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames through an HF channel and an imperfect radio, and how well they were received."""

from dataclasses import dataclass

import numpy as np
from gnuradio.pfeq import channels, frames, waveforms

from support.links import gaussian


@dataclass
class Transmission:
    waveform: waveforms.Waveform
    samp_rate: float
    samples: np.ndarray
    bits: np.ndarray
    """(frames, bits)"""
    times: np.ndarray
    """When each frame starts, by the first path."""

    def receive(self, **options):
        return frames.receive(self.samples, self.waveform, self.samp_rate, **options)

    def errors(self, found):
        """The share of wrong bits in each frame that was sent; NaN if it was not found."""
        shares = np.full(len(self.times), np.nan)
        for frame in found:
            nearest = np.abs(self.times - frame.time).argmin()
            if abs(self.times[nearest] - frame.time) < 30 / self.waveform.baud:
                shares[nearest] = np.mean(frame.bits != self.bits[nearest])
        return shares


def transmit(
    waveform, count=1, *, snr_db=20, seed=0, offset=0, drift=0, ppm=0, silence=0.3, sps=4, **channel
):
    """`count` frames back to back. `offset` is in hertz, `drift` in hertz a second."""
    waveform, random = waveforms.load(waveform), np.random.default_rng(seed)
    samp_rate = sps * waveform.baud
    bits = random.integers(0, 2, (count, waveform.bits_per_frame))
    true_rate = samp_rate * (1 + ppm * 1e-6)
    quiet = int(silence * samp_rate) + int(random.integers(100))
    sent = np.pad(waveform.transmit(bits, true_rate), quiet)
    channel = channel or {"gains": [np.exp(2j * np.pi * random.random())]}
    faded = channels.fade(sent, samp_rate=samp_rate, seed=seed, true_taps=False, **channel)
    t = np.arange(len(sent)) / samp_rate
    samples = faded.samples * np.exp(2j * np.pi * (offset + drift / 2 * t) * t)
    samples += gaussian(random, len(sent)) * np.sqrt(sps / 10 ** (snr_db / 10))
    starts = (waveforms.LEAD + waveform.length * np.arange(count)) * true_rate / waveform.baud
    times = (quiet + faded.delay + starts) / samp_rate
    return Transmission(waveform, samp_rate, samples.astype(np.complex64), bits, times)


MODEM_RATE = 9600
TEXT = b"Pack my box with five dozen liquor jugs.\r\n"


def heard(sent, snr_db=20, seed=0, offset=0, silence=0.3, **channel):
    """Samples at MODEM_RATE through a channel. `snr_db` is Es/N0 at 2400 Bd."""
    sent = np.pad(sent, round(silence * MODEM_RATE))
    settings = {"samp_rate": MODEM_RATE, "sps": 4, "snr_db": snr_db, "true_taps": False}
    faded = channels.fade(sent, seed=seed, **settings, **(channel or {"gains": [1]})).samples
    return faded * np.exp(2j * np.pi * offset / MODEM_RATE * np.arange(len(sent)))


def modem(waveform, mode, data=TEXT, **options):
    return frames.encode(data, waveform, MODEM_RATE, mode=mode, **options)


def message(samples, waveform, samp_rate=MODEM_RATE, **options):
    return b"".join(each.data for each in frames.decode(samples, waveform, samp_rate, **options))
