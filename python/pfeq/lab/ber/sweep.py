# SPDX-License-Identifier: GPL-3.0-or-later
"""Running every point of a scenario on some workers."""

import concurrent.futures
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ...core.errors import InputError
from ...core.parameters import takes
from .journal import Journal
from .report import Report, summarise
from .runs import run_batch
from .scenario import Scenario
from .tally import Tally
from .workers import Workers, open_workers


@takes()
def simulate(
    scenario: Scenario,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Measures every curve at every SNR. The result does not depend on where it runs.

    workers: how many processes (default: one for each core). With more than 1, a script needs the
        `if __name__ == "__main__":` guard of `multiprocessing`.
    scheduler: instead, the address of a Dask scheduler.
    journal: takes each result as it comes, and gives back those of an interrupted sweep.
    progress: is called with the share of the work that is done.
    """
    tallies = [Tally(curve, snr_db) for snr_db in scenario.snr_db for curve in scenario.curves]
    if journal is not None:
        journal.restore(tallies)
    with open_workers(workers, scheduler) as pool:
        _complete(tallies, scenario.seed, pool, journal, progress)
    return summarise(scenario, tallies)


def _complete(
    tallies: list[Tally],
    seed: int,
    pool: Workers,
    journal: Journal | None,
    progress: Callable[[float], None] | None,
) -> None:
    running: dict[Future[Any], tuple[Tally, int]] = {}
    curves = len({tally.curve.label for tally in tallies})
    while not all(tally.finished for tally in tallies):
        if progress:
            progress(sum(tally.progress for tally in tallies) / len(tallies))
        while len(running) < pool.capacity() and (tally := _most_urgent(tallies, curves)):
            indices = tally.request()
            future = pool.submit(run_batch, tally.curve, tally.snr_db, seed, tally.tuned, indices)
            running[future] = tally, indices.start
        done, _ = concurrent.futures.wait(running, 1.0, concurrent.futures.FIRST_COMPLETED)
        for future in done:
            tally, first = running.pop(future)
            tuned, runs, seconds = _result(future)
            tally.add(tuned, first, runs, seconds)
            if journal is not None:
                journal.record(tally, first, runs, seconds)
    if progress:
        progress(1.0)


def _most_urgent(tallies: list[Tally], curves: int) -> Tally | None:
    # Every curve is tried once before any is finished, so that a bad parameter shows at once.
    for tally in tallies[:curves]:
        if not tally.runs and tally.wanted():
            return tally
    # Workers share a point only when there are no others, since some of those runs are wasted.
    wanting = (tally for tally in tallies if tally.wanted())
    return min(wanting, key=lambda tally: tally.outstanding, default=None)


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except concurrent.futures.CancelledError:
        raise InputError("the scheduler went away; the same command resumes the sweep") from None
