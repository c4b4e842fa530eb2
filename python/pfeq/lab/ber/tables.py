# SPDX-License-Identifier: GPL-3.0-or-later
"""A report as a table for the terminal, and as CSV."""

import csv
import io
from typing import Any

from ...core.errors import printable
from .report import Point, Report
from .scenario_file import spelled

_COLUMNS = ("method", "snr_db", "bits", "errors", "ber", "ber_low", "ber_high", "runs", "lost")


def as_csv(report: Report, timing: bool = False) -> str:
    columns = [*_COLUMNS, *(["seconds_a_bit"] if timing else [])]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*columns, "tuned"])
    for point in report.points:
        writer.writerow([*(_cell(getattr(point, name)) for name in columns), _cell(_tuned(point))])
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def as_table(report: Report, timing: bool = False) -> str:
    rows = [_row(point, timing) for point in report.points]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in names}

    def line(row: dict[str, str]) -> str:
        align = {name: "<" if name in ("method", "tuned") else ">" for name in names}
        return "  ".join(f"{row[name]:{align[name]}{widths[name]}}" for name in names).rstrip()

    title = report.title + (" (quick)" if report.quick else "")
    lines = [title, "", line({name: name for name in names}), *map(line, rows)]
    return "\n".join(map(printable, lines))


def _row(point: Point, timing: bool) -> dict[str, str]:
    rate = f"{point.ber:.2e}" if point.errors else f"< {point.ber_high:.1e}"
    return {
        "method": point.method,
        "SNR dB": f"{point.snr_db:g}",
        "bits": str(point.bits),
        "errors": str(point.errors),
        "BER": rate if point.bits else "all lost",
        "95% interval": f"{point.ber_low:.1e} to {point.ber_high:.1e}" if point.errors else "",
        "runs": str(point.runs),
        "lost": "" if point.lost is None else f"{point.lost:.1%}",
        "ns/bit": f"{point.seconds_a_bit * 1e9:.0f}" if timing and point.seconds_a_bit else "",
        "tuned": _tuned(point),
    }


def _tuned(point: Point) -> str:
    return " ".join(spelled(key, value) for key, value in point.tuned.items())
