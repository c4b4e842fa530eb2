# SPDX-License-Identifier: GPL-3.0-or-later
"""Our fading block and GNU Radio's, on the three paths that GNU Radio's has by default."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import channels

from ...._native import simd_targets
from ....blocks.fading_channel import fading_channel
from .. import Case, Settings, Trial, flowgraph

DELAYS, MAGNITUDES = (0.0, 0.1, 1.3), (1.0, 0.99, 0.97)
DOPPLER, SINUSOIDS, FILTER_TAPS = 0.001, 8, 8


def _trial(make_block: Callable[[], Any], count: int) -> Trial:
    samples = np.exp(2j * np.pi * np.random.default_rng(1).random(count))
    return flowgraph.trial(make_block, samples, count=count)


def _stock(settings: Settings) -> Trial:
    arguments = (SINUSOIDS, DOPPLER, False, 0.0, 1, DELAYS, MAGNITUDES, FILTER_TAPS)
    return _trial(lambda: channels.selective_fading_model(*arguments), settings.size(300_000))


def _ours(snr_db: float | None = None) -> Callable[[Settings], Trial]:
    def prepare(settings: Settings) -> Trial:
        paths: dict[str, Any] = {"delays": DELAYS, "tap_powers": np.square(MAGNITUDES), "power": 1}
        simd = settings.simd or simd_targets()[0]
        make = functools.partial(fading_channel, doppler=DOPPLER, snr_db=snr_db, simd=simd, **paths)
        trial = _trial(make, settings.size(2_000_000))
        return replace(trial, simd=simd)

    return prepare


CASES = [
    Case("stock-fading", "GNU Radio's selective_fading_model, 3 paths", _stock, unit="samples"),
    Case("fading", "the same 3 paths", _ours(), "stock-fading", "samples"),
    Case("fading-noisy", "the same, with noise", _ours(snr_db=20), "stock-fading", "samples"),
]
