# SPDX-License-Identifier: GPL-3.0-or-later
"""Consecutive frames that are equalized together, and all that is believed about them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..waveforms import Waveform
from ._baseband import Baseband, Reals, Samples, phasor, power
from ._modes import REACH, TAIL, Modes, Pulse, single_path
from ._window import LEAD_ROWS, Carrier, Fit, Window, pairs
from .frame import Frame

MARGIN = 40  # The symbol times on each side of the frames, which may hold a signal or silence.
STRIDE = 16  # Symbols from one reported impulse response to the next.
_CLOCK_ERROR = 400e-6


def slack(symbols: int) -> int:
    """How many symbols the paths' mean delay may be from where the frames were found."""
    return REACH // 2 + int(_CLOCK_ERROR * symbols)


def border(symbols: int) -> int:
    """The samples that a span of `symbols` needs on each side of them."""
    return 2 * (MARGIN + slack(symbols)) + REACH + 2 * TAIL + 4


class Detection(NamedTuple):
    places: NDArray[np.intp]
    means: Samples
    variances: Reals
    llr: Reals
    repetitive: NDArray[np.bool_]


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

        def laid_out(frame: NDArray[np.generic], outside: float) -> np.ndarray:
            return np.pad(np.resize(frame, count), MARGIN, constant_values=outside)

        # By symbol.
        self.is_data = laid_out(waveform.is_data, False)
        self.references = laid_out(waveform.references, -1)
        self.searched = laid_out(waveform.is_data, True) | (self.references >= 0)
        self.factors = laid_out(waveform.scrambler, 1)  # Of a searched symbol's point.
        self.means = laid_out(np.nan_to_num(waveform.known), 0)
        self.variances = np.zeros(self.size, np.float32)  # What detection left.
        self.unseen = laid_out(waveform.is_data.astype(np.float32), 1)  # Power that is noise yet.
        self.repetitive = np.zeros(self.size, bool)  # Such data cannot tell delays apart.
        self.llr = np.zeros((self.size, waveform.alphabet.bits_per_symbol), np.float32)
        # By row.
        known, edge = 2 * (np.flatnonzero(self.means) + self.offset), border(count)
        self.stretch = stream.stretch(start - edge, start + 2 * count + edge, known)
        self.stretch.ignore_loud_ends(edge)
        self.live = self.stretch.live[::2] & self.stretch.live[1::2]
        # The channel's power over its mean, and the noise over its usual level.
        self.level, self.excess = np.ones((2, len(self.live)), np.float32)
        # The channel, as last estimated. The RMS Doppler is 0 until it first is.
        self.modes, self.carrier, self.centre = single_path(pulse), Carrier(0.0), 0
        self.noise, self.doppler = 0.5, 0.0
        # For the report, every STRIDE symbols.
        reports = -(-self.size // STRIDE)
        self.responses = np.zeros((reports, 2 * REACH + 1), np.complex64)
        self.centres, self.frequencies, self.dopplers = np.zeros((3, reports))
        self.signal_powers, self.noise_powers = np.zeros((2, self.size))

    def window(self, low: int, high: int) -> Window:
        """It also moves the carrier's reference to its middle."""
        shift, (frequency, drift, row) = self.offset + self.centre, self.carrier
        rows = slice(low + shift - LEAD_ROWS, high + shift + LEAD_ROWS)
        middle, empty = (rows.start + rows.stop) // 2, self.means[:0]
        self.carrier = Carrier(frequency + drift * (middle - row), drift, middle)
        return self.mixed(Window(low, high, self.centre, rows, self.carrier, empty, empty))

    def mixed(self, window: Window) -> Window:
        times = np.arange(2 * window.rows.start, 2 * window.rows.stop) / 2 - self.carrier.row
        mixer = phasor(-(self.carrier.frequency + self.carrier.drift / 2 * times) * times)
        samples = np.multiply(self.stretch.samples[pairs(window.rows)], mixer)
        return window._replace(carrier=self.carrier, mixer=mixer, samples=samples)

    def interference(self, window: Window, modes: Modes, unseen: Reals) -> Reals:
        """The power that undetected symbols put in each row, where the channel has its mean."""
        before = self.unseen[0] if window.low == 0 else 1
        after = self.unseen[-1] if window.high == self.size else 1
        return modes.spread(unseen, before, after) * modes.power

    def weights(self, rows: slice, variances: Reals) -> Reals:
        return self.live[rows] / (variances * self.excess[rows])

    def keep(self, fit: Fit) -> None:
        self.noise, self.doppler, self.excess[fit.rows] = fit.noise, fit.doppler, fit.excess
        self.level[fit.rows] = (fit.strength + fit.uncertainty) / fit.modes.power
        if self.stretch.dc_tone is not None:
            self.stretch.samples -= fit.dc_offset * self.stretch.dc_tone

    def adopt(self, found: Detection | None) -> float:
        """Returns the mean square change in the symbols."""
        if found is None:
            return 0.0
        at, change = found.places, float(power(found.means - self.means[found.places]).mean())
        self.believe(at, found.means, found.variances)
        self.llr[at], self.repetitive[at] = found.llr, found.repetitive
        return change

    def believe(self, places: NDArray[np.intp], means: Samples, variances: Reals) -> None:
        self.means[places], self.variances[places], self.unseen[places] = means, variances, 0

    def return_to(self, fit: Fit) -> None:
        """Takes up the model of an earlier part again."""
        self.modes, self.carrier = fit.modes, fit.window.carrier
        self.noise, self.doppler = fit.noise, fit.doppler

    def final_frequency(self) -> float:
        return float(self.frequencies[len(self.frequencies) // 2 :].mean())

    def next_doppler(self) -> float:
        """A cautious guess for the next span, from which it starts sooner than from none."""
        return min(max(1.6 * self.doppler, 3e-4), 5e-3)

    def record(self, fit: Fit, start: int, stop: int) -> None:
        """Notes the channel of the symbols from `start` to `stop`, and recentres on it."""
        window, modes = fit.window, fit.modes
        reports = np.arange(-(-start // STRIDE), -(-stop // STRIDE))
        gains = fit.gains_at(rows := reports * STRIDE - window.low + modes.centre)
        delays = 2 * window.centre + np.arange(-REACH, REACH + 1)
        self.responses[reports] = gains @ modes.responses(self.pulse, delays)
        steps, total = fit.gains_at(rows + 0.5) - fit.gains_at(rows - 0.5), power(gains).sum()
        turning = (steps * gains.conj()).sum().imag / (total + 1e-30) / (2 * np.pi)
        squares = power(steps).sum() / (total + 1e-30) / (2 * np.pi) ** 2
        self.dopplers[reports] = np.sqrt(max(squares - turning**2, 0))
        (frequency, drift, row), self.centres[reports] = window.carrier, window.centre
        times = reports * STRIDE + self.offset - row
        self.frequencies[reports] = frequency + drift * times + turning
        own, live = slice(start - window.low, stop - window.low), self.live[fit.rows]
        self.signal_powers[start:stop] = fit.by_symbol(fit.strength * live)[own]
        self.noise_powers[start:stop] = fit.by_symbol(fit.expected_errors * live)[own]
        self.centre = int(np.clip(round(modes.first + modes.centre), -self.slack, self.slack))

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
            carrier=stream.hertz(float(self.frequencies[reports].mean())),
            snr_db=float(10 * np.log10(signal / noise)),
            doppler=float(2 * self.dopplers[reports].mean() * baud),
            delay_spread=float(peaks[-1] - peaks[0]) / 2 / baud if len(peaks) else 0.0,
            channel=channel,
            missing=np.count_nonzero((times < -1) | (times > stream.end / 2 + 1)) / len(times),
            variant=waveform.variant,
        )
