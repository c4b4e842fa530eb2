# SPDX-License-Identifier: GPL-3.0-or-later
"""Consecutive frames that are equalized together, and all that is believed about them."""

import numpy as np
from numpy.typing import NDArray

from ..waveforms import Waveform
from ._baseband import Baseband, power
from ._modes import REACH, TAIL, Pulse, single_path
from .frame import Frame

MARGIN = 40
"""The symbol times on each side of the frames, which may hold a signal or silence."""
STRIDE = 16
"""Symbols from one reported impulse response to the next."""
_CLOCK_ERROR = 400e-6


def slack(symbols: int) -> int:
    """How many symbols the paths' mean delay may be from where the frames were found."""
    return REACH // 2 + int(_CLOCK_ERROR * symbols)


def border(symbols: int) -> int:
    """The samples that a span of `symbols` needs on each side of them."""
    return 2 * (MARGIN + slack(symbols)) + REACH + 2 * TAIL + 4


class Span:
    """`count` symbols from the start of a frame, with a margin on each side.

    Arrays over symbols start with the margin. Arrays over rows have one entry for every two
    samples; symbol k, undelayed, peaks in row k + `offset`.
    """

    def __init__(
        self, waveform: Waveform, pulse: Pulse, stream: Baseband, start: int, count: int
    ) -> None:
        self.waveform, self.pulse, self.start, self.count = waveform, pulse, start, count
        self.size = count + 2 * MARGIN
        self.slack = slack(count)
        self.offset = border(count) // 2 - MARGIN
        distances = power(waveform.alphabet.points[:, None] - waveform.alphabet.points)
        self.tolerance = 0.04 * distances[distances > 0].min()
        """The error in the channel, as a share of its power, that first decisions can stand."""

        def laid_out(frame: NDArray[np.generic], outside: complex) -> np.ndarray:
            whole = np.full(self.size, outside, frame.dtype)
            whole[MARGIN:-MARGIN] = np.tile(frame, count // len(frame) + 1)[:count]
            return whole

        # By symbol.
        self.is_data = laid_out(waveform.is_data, False)
        self.references = laid_out(waveform.references, -1)
        self.searched = laid_out(waveform.is_data, True) | (self.references >= 0)
        self.factors = laid_out(waveform.scrambler, 1)
        """What a searched symbol's point is multiplied by."""
        self.means = laid_out(np.nan_to_num(waveform.known), 0)
        self.doubts = np.zeros(self.size, np.float32)
        """The variance that detection left."""
        self.unseen = laid_out(waveform.is_data.astype(np.float32), 1)
        """The power of a symbol that has not been detected, and so is noise."""
        self.repetitive = np.zeros(self.size, bool)
        """Data that repeat every few symbols, and so cannot tell one delay from another."""
        self.llr = np.zeros((self.size, waveform.alphabet.bits_per_symbol), np.float32)

        # By row.
        known = 2 * (np.flatnonzero(self.means) + self.offset)
        self.stretch = stream.stretch(
            start - border(count), start + 2 * count + border(count), known
        )
        self.stretch.ignore_loud_ends(border(count))
        self.live = self.stretch.live[::2] & self.stretch.live[1::2]
        self.level = np.full(len(self.live), 1, np.float32)
        """The channel's power over its mean."""
        self.excess = np.ones(len(self.live), np.float32)
        """How many times the usual noise there is."""

        # The channel, as last estimated.
        self.modes = single_path(pulse)
        self.noise = 0.5
        self.frequency = 0.0
        self.drift = 0.0
        self.reference_row = 0
        """Where the carrier is at `frequency`; it changes by `drift` a symbol."""
        self.doppler = 0.0
        """The RMS frequency of the fading; 0 until it is first estimated."""
        self.centre = 0
        """The delay, in symbols, around which paths are sought."""

        # For the report, every STRIDE symbols.
        reports = -(-self.size // STRIDE)
        self.responses = np.zeros((reports, 2 * REACH + 1), np.complex64)
        self.centres, self.frequencies, self.dopplers = np.zeros((3, reports))
        self.signal_powers, self.noise_powers = np.zeros((2, self.size))

    def frame(self, index: int, stream: Baseband) -> Frame:
        """One of the frames, once they are equalized."""
        waveform, baud, first = self.waveform, self.waveform.baud, index * self.waveform.length
        own = slice(MARGIN + first, MARGIN + first + waveform.length)
        reported = -(-own.start // STRIDE)
        reports = slice(reported, reported - (-waveform.length // STRIDE))
        signal, noise = self.signal_powers[own].sum() + 1e-20, self.noise_powers[own].sum() + 1e-20
        channel = self.responses[reports] / np.float32(np.sqrt(signal / waveform.length))
        powers = power(channel)
        profile, early = powers.sum(axis=0), powers[:32].sum(axis=0) + 1e-20
        rivals = np.maximum(np.maximum(profile[:-2], profile[2:]), profile.max() / 10)
        peaks = np.flatnonzero(profile[1:-1] > rivals)
        delay = early @ np.arange(-REACH, REACH + 1) / early.sum() / 2 + self.centres[reported]
        start = self.start / 2 + first + delay
        times = start + np.flatnonzero(waveform.is_data)
        return Frame(
            symbols=self.means[own][waveform.is_data],
            llr=self.llr[own][waveform.is_data].ravel(),
            time=float(start / baud),
            carrier=float(stream.carrier + self.frequencies[reports].mean() * baud),
            snr_db=float(10 * np.log10(signal / noise)),
            doppler=float(2 * self.dopplers[reports].mean() * baud),
            delay_spread=float(peaks[-1] - peaks[0]) / 2 / baud if len(peaks) else 0.0,
            channel=channel,
            missing=np.count_nonzero((times < -1) | (times > stream.end / 2 + 1)) / len(times),
            variant=waveform.variant,
        )
