# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing cases against each other."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from .case import Case, Settings, Trial, Unavailable


@dataclass(frozen=True)
class Measurement:
    name: str
    about: str
    unit: str
    peer: str | None
    rate: float | None = None
    """Units for each second of CPU time, summed over all threads: the median of the rounds."""
    spread: float | None = None
    """The fastest round less the slowest, over the median."""
    ratio: float | None = None
    """The median of the rate over the peer's rate in the same round."""
    error_rate: float | None = None
    real_time: float | None = None
    """Seconds of signal for each second of CPU time."""
    simd: str | None = None
    skipped: str | None = None
    """Why the case could not run."""


def measure(
    cases: Sequence[Case],
    settings: Settings,
    rounds: int = 5,
    progress: Callable[[], object] = lambda: None,
) -> list[Measurement]:
    """Runs the cases in turn, `rounds` times over, so that a busy spell slows them all alike.

    `progress` is called `rounds + 1` times for each case.
    """
    trials: dict[str, Trial] = {}
    skipped: dict[str, str] = {}
    for case in cases:
        try:
            trials[case.name] = case.prepare(settings)
        except Unavailable as reason:
            skipped[case.name] = str(reason)
        progress()

    rates: dict[str, list[float]] = {name: [] for name in trials}
    error_rates: dict[str, float] = {}
    for round_number in range(rounds):
        for case in cases:
            if trial := trials.get(case.name):
                start = time.process_time()
                output = trial.run()
                rates[case.name].append(trial.count / max(time.process_time() - start, 1e-9))
                if round_number == 0 and trial.error_rate:
                    error_rates[case.name] = float(trial.error_rate(output))
            progress()

    def summary(case: Case) -> Measurement:
        names = (case.name, case.about, case.unit, case.peer)
        if case.name in skipped:
            return Measurement(*names, skipped=skipped[case.name])
        trial, own, peers = trials[case.name], rates[case.name], rates.get(case.peer or "")
        return Measurement(
            *names,
            rate=median(own),
            spread=(max(own) - min(own)) / median(own),
            ratio=median(a / b for a, b in zip(own, peers, strict=True)) if peers else None,
            error_rate=error_rates.get(case.name),
            real_time=median(own) * trial.seconds / trial.count if trial.seconds else None,
            simd=trial.simd,
        )

    return [summary(case) for case in cases]
