# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements as tables."""

import math
import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio import gr

from ... import __version__
from ..._native import simd_targets
from ...methods.parallel import cores
from .scaling import Sweep
from .timing import Measurement, Speed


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


def _count(rate: float) -> str:
    """Three digits and a prefix, such as 12.3M."""
    rounded = float(f"{rate:.3g}")
    power = min(max(math.floor(math.log10(rounded) / 3), 0), 3)
    return _three_digits(rounded / 1000**power) + " kMG"[power].strip()


def _three_digits(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def _figures(speed: Speed | None) -> list[str]:
    if speed is None:
        return ["", "", ""]
    errors = speed.error_rate
    return [
        _count(speed.rate),
        "" if errors is None else f"{errors:.1e}" if errors else "0",
        "" if speed.ratio is None else _three_digits(speed.ratio),
    ]


def _remark(found: Measurement, head: str) -> str:
    if found.speed is None:
        return f"skipped: {found.skipped}"
    remarks = [found.about]
    if found.unit != "symbols":
        remarks.append(f"counts {found.unit}")
    if found.speed.ratio is not None and found.peer != head:
        remarks.append(f"ratio to {found.peer}")
    if found.speed.real_time:
        other = found.beside
        beside = f" ({other.real_time:.0f} on {other.simd})" if other else ""
        remarks.append(f"{found.speed.real_time:.0f} times real time{beside}")
    return "; ".join(remarks)


def speeds(measurements: Sequence[Measurement], beside: str | None, width: float = math.inf) -> str:
    """A group for each peer. Remarks go under their rows if a line would be wider than `width`."""
    second = [f"on {beside}", "errors", "ratio"] if beside else []
    rows = [["case", "symbols/s", "errors", "ratio", "spread", "SIMD", *second]]
    remarks, head = [""], ""
    for found in measurements:
        if found.peer is None:
            head = found.name
            rows.append([""] * len(rows[0]))
            remarks.append("")
        speed = found.speed
        conditions = [f"{speed.spread:.0%}", speed.simd or ""] if speed else ["", ""]
        others = _figures(found.beside) if beside else []
        rows.append([found.name, *_figures(speed), *conditions, *others])
        remarks.append(_remark(found, head))
    lines = columns(rows, "<>>>><" + ">" * len(second)).split("\n")
    longest = max(map(len, lines))
    fits = longest + 2 + max(map(len, remarks)) <= width
    return "\n".join(
        (f"{line:{longest}}  {remark}" if fits else f"{line}\n    {remark}").rstrip()
        for line, remark in zip(lines, remarks, strict=True)
    )


def growth(sweep: Sweep) -> str:
    first = sweep.points[0]
    rows = [[sweep.variable, "ns a symbol", "to the first", "memory" if first.memory_mb else ""]]
    for point in sweep.points:
        rows.append(
            [
                point.size if isinstance(point.size, str) else f"{point.size:,}",
                f"{point.nanoseconds:,.0f}",
                f"{point.nanoseconds / first.nanoseconds:.2f}",
                f"{point.memory_mb:.1f} MB" if point.memory_mb else "",
            ]
        )
    return f"{sweep.about}\n{columns(rows, '>>>>')}"
