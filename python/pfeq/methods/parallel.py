# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizing independent streams or bursts on all cores."""

import os
from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, Unpack

from numpy.typing import ArrayLike

from ..core import typed
from ..core.errors import InputError, inside, whole_number
from ..core.parameters import takes
from ..core.result import Result
from .stream import Equalizer, EqualizerSettings, _as_samples

MAX_WORKERS = 1024


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@takes(EqualizerSettings)
def equalize_many(
    streams: Iterable[ArrayLike],
    *,
    each: Iterable[Mapping[str, Any]] | None = None,
    workers: int | None = None,
    method: str = "survivor",
    **parameters: Unpack[typed.EqualizerSettings],
) -> list[Result]:
    """`[equalize(samples, **parameters) for samples in streams]`, on several threads.

    streams: arrays of any lengths, or the rows of one array.
    each: for each stream, keywords of its own, such as its `training` or `channel`.
    workers: how many threads (default: one for each core). The results do not depend on it.
    """
    threads = cores() if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
    if not isinstance(streams, Iterable):
        raise InputError("streams must be a list of arrays of samples")
    arrays = list(streams)
    own = [{}] * len(arrays) if each is None else list(each) if isinstance(each, Iterable) else []
    if len(own) != len(arrays) or not all(isinstance(keywords, Mapping) for keywords in own):
        raise InputError(f"each must hold one dict of keywords for each of {len(arrays)} streams")

    waiting = deque(range(len(arrays)))
    results: dict[int, Result] = {}

    def work() -> None:
        # Building an engine holds the GIL, and takes longer than a short burst does.
        built: dict[tuple[int, ...], Equalizer] = {}
        while True:
            try:
                index = waiting.popleft()
            except IndexError:
                return
            with inside(f"stream {index}"):
                samples = _as_samples(arrays[index])
                columns = samples.shape[1:]
                keywords: dict[str, Any] = {"receivers": columns[0]} if columns else {}
                keywords |= {"method": method, **parameters, **own[index]}
                if own[index]:
                    equalizer = Equalizer(**keywords)
                else:
                    equalizer = built[columns] = built.get(columns) or Equalizer(**keywords)
                results[index] = Result.join([equalizer.process(samples), equalizer.finish()])

    with ThreadPoolExecutor(threads, "pfeq") as pool:
        try:
            for job in as_completed([pool.submit(work) for _ in arrays[:threads]]):
                job.result()
        finally:
            waiting.clear()  # After an error or Ctrl-C, only the streams in hand are finished.
    return [results[index] for index in range(len(arrays))]
