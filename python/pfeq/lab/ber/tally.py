# SPDX-License-Identifier: GPL-3.0-or-later
"""The runs of one point so far, and how many more it needs."""

import math
from typing import Any

from .runs import Run
from .scenario import Curve

_BATCH_SECONDS, _MAX_BATCH = 0.5, 500


class Tally:
    """Runs count in the order of their indices, however they arrive, and those after the one that
    meets the stopping rule are thrown away. So the result does not depend on the workers."""

    def __init__(self, curve: Curve, snr_db: float) -> None:
        self.curve, self.snr_db = curve, snr_db
        self.tuned: dict[str, Any] | None = None
        self.runs: list[Run] = []
        self.finished = False
        self._early: dict[int, Run] = {}
        self._requested = self._errors = self._spent = self._runs_with_errors = 0
        self._seconds_a_run = _BATCH_SECONDS

    @property
    def outstanding(self) -> int:
        """The runs that have been asked for and do not count yet."""
        return self._requested - len(self.runs)

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        return 1.0 if self.finished else len(self.runs) / self._runs_needed()

    def add(self, tuned: dict[str, Any], first: int, runs: list[Run], seconds_a_run: float) -> None:
        self.tuned, self._seconds_a_run = tuned, max(seconds_a_run, 1e-6)
        self._early.update(enumerate(runs, first))
        stop = self.curve.stop
        while not self.finished and len(self.runs) in self._early:
            run = self._early.pop(len(self.runs))
            self.runs.append(run)
            self._errors += run.errors
            self._spent += run.spent
            self._runs_with_errors += run.errors > 0
            # One long fade can hold all the errors, and says little about the rate.
            enough = self._errors >= stop.errors and self._runs_with_errors >= stop.runs // 2
            self.finished = len(self.runs) >= stop.runs and (enough or self._spent >= stop.bits)
        self._requested = max(self._requested, len(self.runs))

    def wanted(self) -> int:
        """How many more runs are worth asking for now."""
        if self.finished:
            return 0
        if not self.runs:
            return 0 if self._requested else 1
        batch = min(_MAX_BATCH, math.ceil(_BATCH_SECONDS / self._seconds_a_run))
        # Early estimates are rough, so the runs asked for grow no faster than this.
        horizon = min(self._runs_needed(), max(self.curve.stop.runs, 2 * len(self.runs)))
        return max(0, min(batch, horizon - self._requested))

    def request(self) -> range:
        first = self._requested
        self._requested += self.wanted()
        return range(first, self._requested)

    def _runs_needed(self) -> int:
        stop, count = self.curve.stop, len(self.runs)
        by_errors = min(self._errors / stop.errors, self._runs_with_errors / (stop.runs // 2))
        share = max(by_errors, self._spent / stop.bits)
        return max(stop.runs, count + 1, math.ceil(count / share) if share else 0)
