# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the runs happen: in this process, in a pool of them, or on a Dask cluster."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError, whole_number
from ...core.processes import process_pool, run_now
from ...methods.parallel import cores

_CONNECT_SECONDS, _RECOUNT_SECONDS = 10, 2


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Future[Any]]
    capacity: Callable[[], int]
    """How many tasks to keep submitted: enough that no worker waits for its next."""


def open_workers(
    count: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Workers]:
    if scheduler is not None:
        if count is not None:
            raise InputError("give workers or scheduler, not both: a cluster has its own workers")
        return _cluster(scheduler)
    count = cores() if count is None else whole_number("workers", count, 1, max(16, 4 * cores()))
    if count == 1:
        return contextlib.nullcontext(Workers(run_now, lambda: 1))
    return _processes(count)


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Workers]:
    try:
        with process_pool(count) as submit:
            yield Workers(submit, lambda: 2 * count)
    except BrokenExecutor:
        raise InputError(
            "a worker process died, perhaps for lack of memory; the same command resumes the sweep"
        ) from None


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install distributed") from None
    if not address.strip():
        raise InputError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    threads, counted_at = -1, -float("inf")

    def capacity() -> int:
        nonlocal threads, counted_at
        if time.monotonic() - counted_at > _RECOUNT_SECONDS:
            previous, threads = threads, sum(client.nthreads().values())
            counted_at = time.monotonic()
            if previous and not threads:
                warnings.warn(f"waiting for a worker to join {address}", stacklevel=1)
        return 2 * max(1, threads)

    with client:
        try:
            yield Workers(client.get_executor(pure=False).submit, capacity)
        except InputError:
            raise
        except Exception as error:  # Dask has many ways to say that a machine is lost or unfit.
            raise InputError(
                f"the cluster failed with {error!r}. The scheduler and every worker need this "
                "version of gr-pfeq; the same command resumes the sweep"
            ) from error
