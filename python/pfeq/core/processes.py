# SPDX-License-Identifier: GPL-3.0-or-later
"""Worker processes that never outlive their parent, and leave Ctrl-C to it."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

Submit = Callable[..., Future[Any]]


def run_now(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """A `Submit` with no worker."""
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


@contextlib.contextmanager
def process_pool(count: int) -> Iterator[Submit]:
    # A fork would inherit the locks of GNU Radio's and the progress bar's threads.
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _exit_when_closed, (lifeline,))

    def submit(*task: Any) -> Future[Any]:
        # Workers start here and inherit the mask, so Ctrl-C reaches only this process.
        previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(*task)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous)

    try:
        yield submit
    finally:
        held_end.close()
        pool.shutdown()
        lifeline.close()


def _exit_when_closed(lifeline: Connection) -> None:
    """Ends a worker, even in the middle of a task, when its parent is done or is killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
