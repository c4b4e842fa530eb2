# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements as tables."""

import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import __version__, simd_targets
from .scaling import Sweep, cores
from .timing import Measurement


def machine() -> dict[str, Any]:
    about = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": cores(),
        "simd_targets": simd_targets(),
        "gnuradio": gr.version(),
        "pfeq": __version__,
    }


def heading() -> str:
    facts = machine()
    return (
        f"{facts['processor']}, {facts['cores']} cores; GNU Radio {facts['gnuradio']}; "
        f"SIMD targets: {', '.join(facts['simd_targets'])}"
    )


def columns(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """`alignments` has a < or a > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{a}{width}}}" for a, width in zip(alignments, widths, strict=True))
    return "\n".join(layout.format(*row).rstrip() for row in rows)


def _row(found: Measurement) -> list[str]:
    if found.rate is None:
        return [found.name, "", "", "", "", "", "", "", f"skipped: {found.skipped}"]
    real_time = f"; {found.real_time:.0f} times real time" if found.real_time else ""
    return [
        found.name,
        f"{found.rate:,.0f}",
        f"{found.unit}/s",
        f"{found.spread:.0%}",
        "" if found.error_rate is None else f"{found.error_rate:.1e}",
        "" if found.ratio is None else f"{found.ratio:#.3g}".rstrip("."),
        "" if found.ratio is None else f"x {found.peer}",
        found.simd or "",
        found.about + real_time,
    ]


def speeds(measurements: Sequence[Measurement]) -> str:
    titles = ["case", "speed", "", "spread", "errors", "ratio", "", "SIMD", ""]
    return columns([titles, *map(_row, measurements)], "<><>>><<<")


def growth(sweep: Sweep) -> str:
    first = sweep.points[0]
    rows = [[sweep.variable, "ns a symbol", "to the first", "memory" if first.memory_mb else ""]]
    for point in sweep.points:
        rows.append(
            [
                f"{point.size:g}",
                f"{point.nanoseconds:,.0f}",
                f"{point.nanoseconds / first.nanoseconds:.2f}",
                f"{point.memory_mb:.1f} MB" if point.memory_mb else "",
            ]
        )
    return f"{sweep.about}\n{columns(rows, '>>>>')}"
