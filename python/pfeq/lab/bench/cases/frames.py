# SPDX-License-Identifier: GPL-3.0-or-later
"""From a WAV file of HF audio to symbols, beside GNU Radio's Decision Feedback Equalizer."""

import functools
import itertools
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from ....core import channels
from ....io import recordings
from ....receivers import frames, frontend, waveforms
from ...ber.receivers.stock import decision_feedback
from ...ber.trial import Trial as Burst
from .. import Case, Settings, Trial

SAMP_RATE = 12000
PROFILE = "hf-mid-moderate"


@dataclass(frozen=True)
class Traffic:
    waveform: str
    bursts: int
    frames: int
    """In each burst."""
    pause: float
    """After each burst, in seconds."""
    snr_db: float


class Recording:
    """Simulated traffic in a temporary file."""

    def __init__(self, traffic: Traffic, settings: Settings) -> None:
        self.waveform = waveform = waveforms.load(traffic.waveform)
        assert waveform.carrier
        bursts, count = traffic.bursts, traffic.frames
        bursts, count = (settings.size(bursts), 1) if count == 1 else (1, settings.size(count))
        shape = (bursts, count * waveform.bits_per_frame)
        bits = np.random.default_rng(1).integers(0, 2, shape)
        self.symbols = waveform.symbols(bits).reshape(bursts, -1)
        quiet = round(traffic.pause * SAMP_RATE)
        sent = [np.pad(waveform.transmit(each, SAMP_RATE), (0, quiet)) for each in bits]
        faded = channels.fade(
            np.concatenate(sent),
            profile=PROFILE,
            samp_rate=SAMP_RATE,
            sps=SAMP_RATE / waveform.baud,
            snr_db=traffic.snr_db + 3,  # Taking the real part folds the noise over.
            true_taps=False,
            seed=1,
        )
        times = np.arange(len(faded.samples)) / SAMP_RATE
        audio = (faded.samples * np.exp(2j * np.pi * waveform.carrier * times)).real
        self.starts = times[np.arange(bursts) * len(sent[0]) + faded.delay]
        self.starts += waveforms.LEAD / waveform.baud
        self.seconds = len(audio) / SAMP_RATE
        self._folder = tempfile.TemporaryDirectory()
        self._path = Path(self._folder.name, "traffic.wav")
        soundfile.write(self._path, audio / np.abs(audio).max(), SAMP_RATE, "PCM_16")

    def read(self) -> NDArray[Any]:
        return recordings.read(self._path)[0]

    def error_rate(self, data: NDArray[np.complex64]) -> float:
        """Of the data symbols. If a frame is missing, none can be placed."""
        sent = self.symbols.reshape(-1, self.waveform.length)[:, self.waveform.is_data].ravel()
        if len(data) != len(sent):
            return 1.0
        points = self.waveform.alphabet.points
        decided = points[np.abs(np.nan_to_num(data)[:, None] - points).argmin(axis=1)]
        return float(np.mean(np.abs(decided - sent) > 0.01))

    def trial(self, run: Any) -> Trial:
        return Trial(run, self.symbols.size, self.error_rate, seconds=self.seconds)


def _ours(traffic: Traffic, settings: Settings) -> Trial:
    recording = Recording(traffic, settings)

    def run() -> NDArray[np.complex64]:
        found = frames.receive(recording.read(), traffic.waveform, SAMP_RATE)
        return np.concatenate([np.zeros(0, np.complex64), *(frame.symbols for frame in found)])

    return recording.trial(run)


def _stock(traffic: Traffic, settings: Settings) -> Trial:
    recording = Recording(traffic, settings)
    waveform, count = recording.waveform, recording.symbols.shape[1]
    given = {"modulation": waveform.alphabet, "sps": 2, "known": waveform.known}
    is_data = np.resize(waveform.is_data, count)

    def run(step: float, delay: int) -> NDArray[np.complex64]:
        matched = frontend.receive(
            recording.read(),
            SAMP_RATE,
            waveform.baud,
            carrier=waveform.carrier or 0.0,
            rolloff=waveform.rolloff,
        )
        data = []
        for first in np.rint(recording.starts * 2 * waveform.baud).astype(int):
            burst = Burst(matched[first:][: 2 * count], np.zeros((count, 1), np.uint8), given)
            soft = decision_feedback(burst, step=step, delay=delay, taps=6, algorithm="nlms")
            data.append(soft[:count][is_data])
        return np.concatenate(data)

    grid = itertools.product((0.03, 0.1, 0.3), (4, 8))
    best = min(grid, key=lambda each: recording.error_rate(run(*each)))
    return recording.trial(functools.partial(run, *best))


def _cases(traffic: Traffic, about: str) -> list[Case]:
    name, peer = traffic.waveform, f"stock-{traffic.waveform}"
    told = "GNU Radio's DFE at its best step, told the timing and the carrier"
    return [
        Case(peer, f"{name} from WAV: {told}", functools.partial(_stock, traffic)),
        Case(name, f"from WAV, told nothing: {about}", functools.partial(_ours, traffic), peer),
    ]


CASES = [
    *_cases(Traffic("hfdl", 4, 1, 2.8, 12), f"a burst in every other slot, {PROFILE}, 12 dB"),
    *_cases(Traffic("stanag-4285", 1, 150, 0.1, 25), f"8PSK without a pause, {PROFILE}, 25 dB"),
]
