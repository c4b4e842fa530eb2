# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps NumPy's BLAS to the calling thread.

OpenBLAS shares even a small problem among its threads, which then spin while they wait for the
next. That takes every core from the rest of a flowgraph, and gains nothing.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

import threadpoolctl

_lock = threading.Lock()
_holders = 0
_limit = contextlib.ExitStack()


@functools.cache
def _libraries() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last thread to leave is the one to lift it."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
