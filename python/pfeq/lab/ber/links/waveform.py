# SPDX-License-Identifier: GPL-3.0-or-later
"""A framed waveform with real pulses, through paths at any delays."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _native
from ....core import channels
from ....core.errors import InputError, numbers, whole_number
from ....receivers import waveforms
from ....receivers.waveforms.waveform import LEAD, root_raised_cosine
from ..receivers import Receiver, genie, stock
from ..trial import Trial

SPS = 2
MAX_SYMBOLS, MAX_SPREAD = 200_000, 32
"""Of a burst, and from the first path to the last, in symbols."""
_PULSE_TAIL = 2
"""The symbols beside its peak in which the matched pulse is still strong."""


class WaveformLink:
    """Back-to-back frames at two samples a symbol. docs/formats/scenario.md has the keys."""

    only_own_receivers = True

    def __init__(
        self,
        *,
        waveform: str = "stanag-4285",
        frames: int = 8,
        bursts: int = 1,
        profile: str | None = None,
        delays: list[float] | None = None,
        powers_db: list[float] | None = None,
        doppler: float | None = None,
        spectrum: str | None = None,
        k_factor: Any = None,
    ) -> None:
        self._waveform = shape = waveforms.load(waveform)
        if shape.preamble.size:
            raise InputError(f"this link sends bare frames, and {shape.name} needs its preamble")
        self._frames = whole_number("frames", frames, 1, max(1, MAX_SYMBOLS // shape.length))
        self._bursts = whole_number("bursts", bursts, 1, 10_000)
        paths = {"profile": profile, "delays": delays, "powers_db": powers_db}
        fading = {"doppler": doppler, "spectrum": spectrum, "k_factor": k_factor}
        self._settings = channel_settings(shape, paths | fading)
        channel = channels.FadingChannel(**self._settings)
        powers = channel.tap_powers
        spread = (np.flatnonzero(powers > powers.max() / 30)[-1] - channel.delay) / SPS
        _check_spread(spread)
        self._lateness, self._taps = channel.delay, math.ceil(spread) + 1 + _PULSE_TAIL
        self._pulse = root_raised_cosine(np.arange(2 * LEAD * SPS) / SPS - LEAD, shape.rolloff)
        self._sent_length = self._frames * shape.length

        delay_grid = {"delay": sorted({self._taps + more for more in (-2, 0, 3, 7)})}
        self.receivers = {
            "survivor": self._find_and_equalize,
            "matched-filter-bound": Receiver(self._bound),
            **{
                name: replace(each, receive=self._fed(each.receive), tune=each.tune | delay_grid)
                for name, each in stock.RECEIVERS.items()
                if name != "gr-cma"
            },
        }

    def transmit(self, snr_db: float, rng: np.random.Generator) -> Iterator[Trial]:
        shape = self._waveform
        is_data = np.tile(shape.is_data, self._frames)
        for _ in range(self._bursts):
            seed = int(rng.integers(2**63))
            bits = rng.integers(0, 2, (len(is_data), shape.alphabet.bits_per_symbol), np.uint8)
            clean = shape.transmit(bits[is_data], self._settings["samp_rate"])
            # The silence lets the last symbols' echoes arrive.
            clean = np.pad(clean, (0, SPS * (self._taps + LEAD)))
            faded = channels.fade(clean, snr_db=snr_db, seed=seed, **self._settings)
            facts = {"taps": self._taps, "faded": faded}
            yield Trial(faded.samples, bits, {"modulation": shape.alphabet}, facts, is_data)

    def _find_and_equalize(self, trial: Trial, *, particles: int | None = None) -> Any:
        """The receiver of `pfeq equalize --waveform`. The bits of a frame that it misses are 0."""
        from ....receivers import frames

        shape, rate = self._waveform, self._settings["samp_rate"]
        bits = np.zeros((self._frames, shape.length, trial.bits.shape[1]), np.uint8)
        for frame in frames.receive(trial.samples, shape, rate, particles=particles):
            index = round((frame.time * shape.baud - LEAD - self._lateness / SPS) / shape.length)
            if 0 <= index < self._frames and frame.variant == shape.variant:
                bits[index, shape.is_data] = frame.bits.reshape(shape.data_symbols, -1)
        return bits

    def _bound(self, trial: Trial) -> NDArray[Any]:
        channel = trial.facts["faded"].symbol_taps(self._pulse)
        sent = self._waveform.symbols(trial.bits[trial.scored])
        sent = np.pad(sent, (0, len(channel) - len(sent)))
        plain = replace(trial, given={"sps": SPS})
        return self._unscrambled(genie.matched_filter_bound(plain, sent=sent, channel=channel))

    def _fed(self, equalizer: Callable[..., Any]) -> Callable[..., Any]:
        """A stock equalizer behind a matched filter, with the frames' timing given to it."""

        @functools.wraps(equalizer)
        def receive(trial: Trial, *, delay: int, forward: int | None = None, **rest: object) -> Any:
            first_peak = 2 * LEAD * SPS + self._lateness
            matched = np.convolve(trial.samples, self._pulse.astype(np.complex64))[first_peak:]
            given = {"modulation": self._on_air, "sps": SPS, "known": self._waveform.known}
            fed = Trial(matched[: len(matched) // SPS * SPS], trial.bits, given)
            if forward is None and equalizer is stock.decision_feedback:
                forward = whole_number("delay", delay, 0, stock.MAX_DELAY) + 1 + _PULSE_TAIL
            return self._unscrambled(equalizer(fed, delay=delay, forward=forward, **rest))

        return receive

    @functools.cached_property
    def _on_air(self) -> Any:
        """The points that scrambled data can take."""
        shape = self._waveform
        products = np.outer(np.unique(shape.scrambler), shape.alphabet.points)
        points = np.unique(products.astype(complex).round(4))
        if len(points) not in (2, 4, 8, 16):
            raise InputError(f"the scrambled data has {len(points)} points; use survivor alone")
        return _native.Alphabet(points.tolist(), [], False)

    def _unscrambled(self, soft: NDArray[Any]) -> NDArray[Any]:
        """With the known symbols in their places, since differential data steps from them."""
        shape = self._waveform
        rows = soft[: self._sent_length].reshape(self._frames, shape.length)
        with np.errstate(all="ignore"):  # An adaptive filter may have diverged.
            return np.where(shape.is_data, rows * shape.scrambler.conj(), shape.known).ravel()


def channel_settings(shape: waveforms.Waveform, keys: dict[str, Any]) -> dict[str, Any]:
    if keys["delays"] is not None:
        _check_spread(max(numbers("delays", keys["delays"]), default=0) * shape.baud)
    return {"samp_rate": SPS * shape.baud, "sps": SPS, **keys}


def _check_spread(symbols: float) -> None:
    if symbols > MAX_SPREAD:
        raise InputError(
            f"the paths span {symbols:.4g} symbols, and the limit is {MAX_SPREAD}; "
            "delays are in seconds"
        )


LINKS = {"waveform": WaveformLink}
