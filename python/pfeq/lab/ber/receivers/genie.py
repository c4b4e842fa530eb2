# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds: receivers that are told the symbols sent, for some purpose other than deciding them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....core.errors import InputError
from ....methods.stream import equalize
from ..trial import Trial
from . import Receiver


def genie_lms(
    trial: Trial, *, sent: ArrayLike, taps: int, step: float = 0.25, lag: int | None = None
) -> ArrayLike:
    """Viterbi on the taps that LMS would predict if all earlier decisions were right."""
    sps = _single_antenna_sps(trial)
    genie = trial.given | {"training": sent, "known": None}
    after = equalize(trial.samples, method="pbp-lms", taps=taps, step=step, states=1, **genie)
    before = np.repeat(np.pad(after.channel[:-1], ((1, 0), (0, 0))), sps, axis=1)
    settings = {"channel": before, "lag": lag, "diagnostics": False, **trial.given}
    return equalize(trial.samples, method="viterbi", **settings).bits


def matched_filter_bound(
    trial: Trial, *, sent: NDArray[Any], channel: NDArray[Any]
) -> NDArray[Any]:
    """Decides each symbol from all of its echoes, with every other symbol cancelled."""
    sps, count = _single_antenna_sps(trial), len(sent)
    taps = np.broadcast_to(channel, (count, channel.shape[-1])).reshape(count, -1, sps)
    ages = range(min(taps.shape[1], count))
    noise = trial.samples.reshape(count, sps).astype(complex)
    for age in ages:
        noise[age:] -= taps[age:, age] * sent[: count - age, None]
    matched, energy = np.zeros(count, complex), np.full(count, 1e-300)
    for age in ages:
        matched[: count - age] += np.sum(taps[age:, age].conj() * noise[age:], axis=1)
        energy[: count - age] += np.sum(np.abs(taps[age:, age]) ** 2, axis=1)
    return sent + matched / energy


def _single_antenna_sps(trial: Trial) -> int:
    if trial.samples.ndim != 1:
        raise InputError("this bound takes one antenna; use viterbi for several")
    return trial.given.get("sps", 1)


RECEIVERS = {
    "genie-lms": Receiver(genie_lms, told=("sent", "taps")),
    "matched-filter-bound": Receiver(matched_filter_bound, told=("sent", "channel")),
}
