# SPDX-License-Identifier: GPL-3.0-or-later
"""A span as the equalizer in a turbo loop.

Each pass fits the channel again, to all that is now believed of the symbols, and cancels them from
each other by expectation propagation.
"""

from typing import Any

import numpy as np

from ... import _native
from ...core.coding import SoftEqualizer
from ..waveforms import Mode
from ._baseband import Reals, Samples
from ._detection import linear_model
from ._schedule import Part, refit, relearn
from ._span import Span

_ROUNDS, _DAMPING = 2, 0.3  # Of a stand-in's old value, so much is kept.
_LEAST_VARIANCE, _LEAST_SHARE = 1e-3, 0.05


class TurboSpan:
    """A span that was equalized in `parts`. Its first `frames` hold what a decoder wants."""

    def __init__(self, span: Span, parts: list[Part], frames: int, carrier: float) -> None:
        self.span, self._parts, self.carrier = span, parts, carrier
        self.symbols = frames * span.waveform.data_symbols
        self._places = np.flatnonzero(span.is_data)
        # The likelihoods of the data as they were on the air, as `demap` takes them.
        self._matched = np.zeros(len(self._places), np.complex64)
        self._precisions = np.zeros(len(self._places), np.float32)
        self._unaided: tuple[Samples, Reals] | None = None

    def equalizer(self, mode: Mode) -> SoftEqualizer:
        """Of the coded bits. Its first pass keeps the channel as it is."""
        passes = 0

        def equalize(prior: Reals) -> Reals:
            nonlocal passes
            turns, width = self._turns(mode), mode.alphabet.bits_per_symbol
            prior = np.pad(prior, (0, len(self._places) * width - len(prior))).reshape(-1, width)
            if passes:
                self._refit(mode.alphabet, turns, prior)
            passes += 1
            self._cancel(mode.alphabet, turns, prior)
            return self._demap(mode.alphabet, turns, prior)[2][: self.symbols * width]

        return mode.spreading.around(equalize) if mode.spreading else equalize

    def soft_bits(self, mode: Mode) -> Reals:
        """As `mode` would have them, from an equalizer that need not know the mode."""
        span, count = self.span, len(self._places)
        if not self._unaided:
            on_air = span.waveform.alphabet
            turns = np.resize(span.waveform.scrambler[span.waveform.is_data], count)
            self._cancel(on_air, turns, np.zeros((count, on_air.bits_per_symbol)))
            self._unaided = self._matched.copy(), self._precisions.copy()
        (matched, precisions), width = self._unaided, mode.alphabet.bits_per_symbol
        matched = matched * self._turns(mode).conj()
        soft = _native.demap(mode.alphabet, matched, precisions, np.zeros(count * width))
        return soft[2][: self.symbols * width]

    def _turns(self, mode: Mode) -> Samples:
        return np.resize(mode.scrambler, len(self._places))

    def _demap(self, alphabet: Any, turns: Samples, prior: Reals) -> tuple[Samples, Reals, Reals]:
        return _native.demap(alphabet, self._matched * turns.conj(), self._precisions, prior)

    def _refit(self, alphabet: Any, turns: Samples, prior: Reals) -> None:
        span, (means, variances, _) = self.span, self._demap(alphabet, turns, prior)
        span.believe(self._places, means * turns, variances)
        excess = span.excess.copy()
        for index, (start, stop, fit) in enumerate(self._parts):
            span.return_to(fit)
            relearn(span, fit.window, fit, settled=True)
            self._parts[index] = Part(start, stop, refit(span, fit.window))
            # Otherwise whatever contradicts the decoder would pass for a static crash.
            span.excess[:] = excess

    def _cancel(self, alphabet: Any, turns: Samples, prior: Reals) -> None:
        for start, stop, fit in self._parts:
            inside = slice(*np.searchsorted(self._places, [fit.window.low, fit.window.high]))
            places = self._places[inside]
            if not len(places):
                continue
            self.span.factors[places] = turns[inside]
            model = linear_model(self.span, fit, places, alphabet.real)
            matched, precisions = propagate(_native.SoftCanceller(*model), alphabet, prior[inside])
            # The gains were fitted to these very symbols, and so lean towards what was believed.
            leverage = fit.by_symbol(fit.uncertainty * fit.weights)[places - fit.window.low]
            matched = matched * turns[inside] - leverage * self.span.means[places]
            own = (places >= start) & (places < stop)
            self._matched[inside][own], self._precisions[inside][own] = (
                matched[own],
                precisions[own],
            )


def propagate(
    canceller: _native.SoftCanceller, alphabet: Any, prior: Reals
) -> tuple[Samples, Reals]:
    """The symbols' likelihoods.

    Each has a Gaussian stand-in, which is moved until it gives the posterior that its points do.
    """
    nothing = np.zeros(len(prior), np.float32)
    means, variances, _ = _native.demap(alphabet, nothing, nothing, prior)
    variances = np.maximum(variances, _LEAST_VARIANCE)
    matched, precisions = canceller.cancel(means, variances)
    halves = 2 if alphabet.real else 1
    for _ in range(_ROUNDS - 1):
        posterior, spread, _ = _native.demap(alphabet, matched, precisions, prior)
        spread = np.maximum(spread, _LEAST_VARIANCE / 2)
        # The share of the posterior's precision that is not the likelihood's.
        share = 1 - halves * precisions * spread
        usable = share > _LEAST_SHARE
        share = np.where(usable, share, 1)
        step = (1 - _DAMPING) * usable
        means = means + step * ((posterior - halves * spread * matched) / share - means)
        variances = np.maximum(variances + step * (spread / share - variances), _LEAST_VARIANCE)
        matched, precisions = canceller.cancel(means, variances)
    return matched, precisions
