# SPDX-License-Identifier: GPL-3.0-or-later
"""The work that a worker does. Each result depends on its arguments alone."""

import itertools
import time
from typing import Any, NamedTuple

import numpy as np

from ...core._blas import one_blas_thread
from ...core.errors import inside, one_of
from . import links, receivers
from .scenario import Curve
from .trial import Trial

_MEASURING, _TUNING = 0, 1
_TUNING_ROUNDS = 8
_TIE_BREAKING_DB = (0, 6)


class Run(NamedTuple):
    """The counts of one run, which is independent of every other."""

    bits: int
    errors: int
    bursts: int
    lost: int
    """The bursts that never converged."""
    spent: int
    """`bits`, and those of the lost bursts that were left out."""
    seconds: float
    """The receiver's processor time."""


class Experiment:
    """One curve at one SNR."""

    def __init__(self, curve: Curve, snr_db: float, seed: int) -> None:
        self._curve, self._snr_db, self._seed = curve, snr_db, seed
        self._link = links.make(curve.link)
        self._receiver = receivers.find(curve.method, self._link)

    def run(self, index: int, tuned: dict[str, Any]) -> Run:
        return self._runs(_MEASURING, index, self._snr_db, [tuned])[0]

    def tune(self) -> dict[str, Any]:
        """The best of the curve's candidates."""
        names, grid = self._curve.tune.keys(), itertools.product(*self._curve.tune.values())
        candidates = [dict(zip(names, values, strict=True)) for values in grid]
        # Of several that make no error, the best is the one with the most margin.
        for margin_db in _TIE_BREAKING_DB:
            candidates = self._leaders(candidates, self._snr_db - margin_db)
        return candidates[0]

    def _leaders(self, candidates: list[dict[str, Any]], snr_db: float) -> list[dict[str, Any]]:
        """Drops the worse half after each round. Returns the best, or all that never erred."""
        costs = np.zeros(len(candidates))
        # A channel that takes many runs to measure takes many to tune for.
        runs_a_round = min(max(self._curve.stop.runs // 15, 1), 5)
        for index in range(_TUNING_ROUNDS * runs_a_round):
            if len(candidates) == 1:
                break
            for i, run in enumerate(self._runs(_TUNING, index, snr_db, candidates)):
                # A burst that is left out must cost as much as guessing it.
                costs[i] += (run.errors + (run.spent - run.bits) / 2) / run.spent
            if (index + 1) % runs_a_round == 0:
                kept = costs <= np.sort(costs)[max(len(costs) // 2 - 1, min(2, len(costs) - 1))]
                candidates, costs = list(itertools.compress(candidates, kept)), costs[kept]
        return list(itertools.compress(candidates, costs == 0)) or [candidates[np.argmin(costs)]]

    def _runs(
        self, purpose: int, index: int, snr_db: float, candidates: list[dict[str, Any]]
    ) -> list[Run]:
        """One run of the link, received with each of `candidates` among the parameters."""
        # Neither the method nor the SNR enters: all of them see the same bits, fading and noise.
        link_rng, receiver_rng = (
            np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(purpose, index, i)))
            for i in range(2)
        )
        bursts: list[list[Run]] = [[] for _ in candidates]
        for trial in self._link.transmit(snr_db, link_rng):
            told = self._told(trial, int(receiver_rng.integers(2**63)))
            for found, candidate in zip(bursts, candidates, strict=True):
                found.append(self._burst(trial, told | self._curve.parameters | candidate))
        return [Run._make(map(sum, zip(*found, strict=True))) for found in bursts]

    def _told(self, trial: Trial, seed: int) -> dict[str, Any]:
        facts = trial.facts
        told = {name: facts[one_of("fact in told", name, facts)] for name in self._curve.told}
        return told | ({"seed": seed} if self._receiver.takes("seed") else {})

    def _burst(self, trial: Trial, parameters: dict[str, Any]) -> Run:
        start = time.thread_time()
        decided = self._receiver.receive(trial, **parameters)
        seconds = time.thread_time() - start
        score = self._curve.score
        bits, errors = score.count(trial, decided)
        lost = score.lost_above is not None and errors > score.lost_above * bits
        if lost and score.drop_lost:
            return Run(0, 0, 1, 1, bits, seconds)
        return Run(bits, errors, 1, int(lost), bits, seconds)


@one_blas_thread()
def run_batch(
    curve: Curve, snr_db: float, seed: int, tuned: dict[str, Any] | None, indices: range
) -> tuple[dict[str, Any], list[Run], float]:
    """The tuned parameters (found first, if None), these runs, and the time that each took."""
    with inside(f"method {curve.label!r}"):
        experiment = Experiment(curve, snr_db, seed)
        if tuned is None:
            tuned = experiment.tune()
        start = time.thread_time()
        runs = [experiment.run(index, tuned) for index in indices]
    return tuned, runs, (time.thread_time() - start) / len(runs)
