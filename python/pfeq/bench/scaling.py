# SPDX-License-Identifier: GPL-3.0-or-later
"""How the time for a symbol depends on the sizes, on the input, and on the cores."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..blocks.survivor_equalizer import survivor_equalizer
from ..stream import Equalizer
from ._equalizers import MODEL, signal
from .case import Settings

SYMBOLS = 100_000
CPU_SECONDS = 0.1
"""For each round of a point."""
ROUNDS = 3


@dataclass(frozen=True)
class Point:
    size: float
    nanoseconds: float
    """For each symbol."""
    memory_mb: float | None = None


@dataclass(frozen=True)
class Sweep:
    about: str
    variable: str
    points: list[Point]


def _model(settings: Settings, taps: int = 2) -> dict[str, Any]:
    facts = signal(SYMBOLS, taps=taps).facts
    return {name: facts[name] for name in MODEL} | {"simd": settings.simd}


def _nanoseconds(settings: Settings, taps: int = 2, level: float = 1, **parameters: Any) -> float:
    """The best of a few rounds, each as long as it takes to use CPU_SECONDS."""
    samples = signal(SYMBOLS, taps=taps).samples * level
    equalizer = Equalizer(diagnostics=False, **_model(settings, taps), **parameters)
    position, piece, times = 0, 256, []
    for _ in range(ROUNDS):
        start, count = time.process_time(), 0
        while (spent := time.process_time() - start) < CPU_SECONDS * settings.scale or not count:
            # Pieces grow until the call's own cost no longer shows.
            piece = min(max(piece, count), SYMBOLS // 2)
            position = position if position + piece <= SYMBOLS else 0
            equalizer.process(samples[position : position + piece])
            position, count = position + piece, count + piece
        times.append(1e9 * spent / count)
    return min(times)


def _resident_mb() -> float | None:
    pages = Path("/proc/self/statm")
    if not pages.exists():
        return None
    return int(pages.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _stream(settings: Settings, symbols: int) -> Point:
    top, block = gr.top_block(), survivor_equalizer(**_model(settings))
    source = blocks.vector_source_c(signal(SYMBOLS).samples.tolist(), True)
    size = gr.sizeof_gr_complex
    top.connect(source, blocks.head(size, symbols), block, blocks.null_sink(size))
    start = time.process_time()
    top.run()
    return Point(symbols, 1e9 * (time.process_time() - start) / symbols, _resident_mb())


def _side_by_side(settings: Settings, streams: int) -> Point:
    samples, model, passes = signal(SYMBOLS).samples, _model(settings), settings.size(30)

    def receive(_: int) -> None:
        equalizer = Equalizer(diagnostics=False, **model)
        for _ in range(passes):
            equalizer.process(samples)

    with ThreadPoolExecutor(streams) as threads:
        start = time.perf_counter()
        list(threads.map(receive, range(streams)))
        return Point(streams, 1e9 * (time.perf_counter() - start) / (streams * passes * SYMBOLS))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sweeps(settings: Settings) -> Iterator[Sweep]:
    """DBPSK with the model given. What is not swept is 2 taps and the default particles."""

    def timed(sizes: tuple[float, ...], keyword: str, **fixed: Any) -> list[Point]:
        return [Point(size, _nanoseconds(settings, **{keyword: size}, **fixed)) for size in sizes]

    def each(sizes: list[int], run: Callable[[Settings, int], Point]) -> list[Point]:
        return [run(settings, size) for size in sizes]

    yield Sweep("survivor", "particles", timed((8, 16, 32, 64, 160, 512, 4096), "particles"))
    yield Sweep(
        "mixture-kalman",
        "particles",
        timed((32, 100, 320, 1000, 4096), "particles", method="mixture-kalman"),
    )
    yield Sweep("survivor", "taps", timed((1, 2, 4, 8, 20, 32), "taps"))
    yield Sweep("survivor, faint input", "level", timed((1, 1e-10, 1e-20, 1e-40, 0), "level"))
    lengths = [settings.size(10**power) for power in (5, 6, 7)]
    yield Sweep("survivor in a flowgraph", "symbols", each(lengths, _stream))
    counts = sorted({min(2**power, cores()) for power in range(cores().bit_length() + 1)})
    yield Sweep("survivor on a thread each, by the clock", "streams", each(counts, _side_by_side))
