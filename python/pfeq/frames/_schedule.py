# SPDX-License-Identifier: GPL-3.0-or-later
"""The order of the steps: from the known symbols outwards, and then all of it again."""

import numpy as np

from ._span import MARGIN, Span
from ._window import Window

_LONGEST = 4096
"""The symbols over which one set of modes and one carrier trend must hold."""
_OVERLAP = 64
_SHORTEST_STEP = 12
_ROUNDS = 6


def equalize_span(span: Span, particles: int) -> None:
    span.stretch.keep_band(span.frequency, (1 + span.waveform.rolloff) / 2)
    parts = -(-span.size // _LONGEST)
    ends = [span.size * (part + 1) // parts for part in range(parts)]
    known = int(np.argmax(span.means != 0))
    window = Window(span, 0, max(ends[0], min(known + 256, span.size)))
    for _ in range(2):
        window.relearn(settled=False)
        window.fit()
    if known > MARGIN + _OVERLAP:
        window = _moved(_decide_backwards(window, known, particles), 0, window.high)
    start = 0
    for stop in ends:
        window = _first_decisions(window, start, stop, particles)
        _polish(window, max(start - _OVERLAP, 0), stop, particles)
        start = stop


def _history(span: Span) -> int:
    return int(np.clip(1 / span.doppler, 192, 768))


def _decide_backwards(window: Window, reached: int, particles: int) -> Window:
    """Detects the data before `reached`, the first known symbol, in steps towards the start."""
    span = window.span
    while True:
        horizon = max(min(window.rear_horizon(reached), reached - _SHORTEST_STEP), 0)
        window.detect(horizon, min(reached + _OVERLAP, window.high), particles)
        reached = horizon
        if reached <= MARGIN:
            return window
        window = _moved(window, max(reached - 256, 0), min(reached + _history(span), span.size))


def _first_decisions(window: Window, start: int, stop: int, particles: int) -> Window:
    """Detects as far as the channel is known, which makes it known further on, until `stop`.

    Returns a window over all of these symbols.
    """
    span, reached = window.span, start
    low = max(start - _history(span), 0)
    if start:
        window = _moved(window, low, stop)
    whole = window
    while True:
        horizon = min(max(window.horizon(reached), reached + _SHORTEST_STEP), stop)
        window.detect(max(reached - _OVERLAP, window.low), horizon, particles)
        if horizon >= min(stop, span.size - MARGIN):
            break
        ahead = max(4 * (horizon - reached), 256)
        reached = horizon
        window = _moved(window, max(reached - _history(span), 0), min(reached + ahead, stop))
    return whole if window is whole else _moved(window, low, stop)


def _moved(window: Window, low: int, high: int) -> Window:
    window.relearn(settled=False)
    window = Window(window.span, low, high)
    window.fit()
    return window


def _polish(window: Window, start: int, stop: int, particles: int) -> None:
    """Fits the channel to the decisions and decides again, until they hold still."""
    span = window.span
    window.fit()
    for _ in range(_ROUNDS):
        if _beyond_doubt(span, start, stop):
            break
        if window.remove_tones():
            window.fit()
        window.relearn(settled=True)
        window.fit()
        if window.detect(start, stop, particles) < 5e-4:
            break
    window.report(start, stop)


def _beyond_doubt(span: Span, start: int, stop: int) -> bool:
    llr = span.llr[start:stop][span.is_data[start:stop]]
    return bool(np.all(np.abs(llr) > 15))
