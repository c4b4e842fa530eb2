# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing cases against each other."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from .case import Case, Settings, Unavailable


@dataclass(frozen=True)
class Speed:
    rate: float
    """Units for each second of CPU time, summed over all threads: the median of the rounds."""
    spread: float
    """The fastest round less the slowest, over the median."""
    ratio: float | None
    """The median of the rate over the peer's rate in the same round."""
    error_rate: float | None
    real_time: float | None
    """Seconds of signal for each second of CPU time."""
    simd: str | None


@dataclass(frozen=True)
class Measurement:
    name: str
    about: str
    unit: str
    peer: str | None
    speed: Speed | None = None
    beside: Speed | None = None
    """On the second SIMD target, for a case that has a choice of them."""
    skipped: str | None = None
    """Why the case could not run."""


@contextlib.contextmanager
def on_target(simd: str | None) -> Iterator[None]:
    """Also reaches the kernels that have no keyword for their target."""
    before = os.environ.get("PFEQ_SIMD", "")
    os.environ["PFEQ_SIMD"] = simd or before
    try:
        yield
    finally:
        os.environ["PFEQ_SIMD"] = before


class _Runner:
    """A case on one target, and its rate in each round so far."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self._simd = settings.simd
        with on_target(self._simd):
            self.trial = case.prepare(settings)
        self._rates: list[float] = []
        self._error_rate: float | None = None

    def run_once(self) -> None:
        with on_target(self._simd):
            start = time.process_time()
            output = self.trial.run()
            self._rates.append(self.trial.count / max(time.process_time() - start, 1e-9))
            if self._error_rate is None and self.trial.error_rate:
                self._error_rate = float(self.trial.error_rate(output))

    def speed(self, peer: "_Runner | None") -> Speed:
        rates, trial = self._rates, self.trial
        return Speed(
            rate=median(rates),
            spread=(max(rates) - min(rates)) / median(rates),
            ratio=median(a / b for a, b in zip(rates, peer._rates, strict=True)) if peer else None,
            error_rate=self._error_rate,
            real_time=median(rates) * trial.seconds / trial.count if trial.seconds else None,
            simd=trial.simd,
        )


def measure(
    cases: Sequence[Case],
    settings: Settings,
    rounds: int = 5,
    beside: str | None = None,
    progress: Callable[[], object] = lambda: None,
) -> list[Measurement]:
    """Runs the cases in turn, `rounds` times over, so that a busy spell slows them all alike.

    A case that names its SIMD target also runs on the target `beside`.
    `progress` is called `rounds + 1` times for each case.
    """
    runners: dict[str, list[_Runner]] = {}
    skipped: dict[str, str] = {}
    for case in cases:
        try:
            own = [_Runner(case, settings)]
            if beside and own[0].trial.simd not in (None, beside):
                second = _Runner(case, replace(settings, simd=beside))
                if second.trial.simd == beside:  # Some cases are scalar whatever is asked.
                    own.append(second)
            runners[case.name] = own
        except Unavailable as reason:
            skipped[case.name] = str(reason)
        progress()

    for _ in range(rounds):
        for case in cases:
            for runner in runners.get(case.name, []):
                runner.run_once()
            progress()

    def summary(case: Case) -> Measurement:
        names = (case.name, case.about, case.unit, case.peer)
        if case.name in skipped:
            return Measurement(*names, skipped=skipped[case.name])
        own, peers = runners[case.name], runners.get(case.peer or "")
        first, last = (own[k].speed(peers[k] if peers else None) for k in (0, -1))
        return Measurement(*names, first, last if beside and last.simd == beside else None)

    return [summary(case) for case in cases]
