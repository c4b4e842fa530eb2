# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of a sweep, and their JSON form."""

import json
import math
import os
import platform
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import scipy

from ... import __version__, _native
from ...core.errors import InputError
from . import statistics
from .scenario import Scenario
from .tally import Tally

FORMAT, VERSION = "pfeq-ber", 1
MAX_BYTES = 64 << 20


@dataclass(frozen=True)
class Point:
    method: str
    """The curve's label."""
    snr_db: float
    bits: int
    errors: int
    ber: float | None
    """None if every burst was lost and left out."""
    ber_low: float
    ber_high: float
    """The 95% interval. With no error, `ber_high` is a one-sided upper bound."""
    runs: int
    lost: float | None
    """The share of bursts that never converged, if the scenario counts them."""
    tuned: dict[str, Any]
    run_errors: list[int]
    seconds_a_bit: float | None = None
    """The receiver's processor time: the one field that differs from one sweep to the next."""


@dataclass(frozen=True)
class Report:
    scenario: str
    title: str
    quick: bool
    seed: int
    """Run r draws its link from numpy.random.SeedSequence(seed, spawn_key=(0, r, 0))."""
    versions: dict[str, str]
    figure: dict[str, str]
    settings: dict[str, dict[str, Any]]
    """For each curve: its method's `name`, and its values of the settings that `figure` names."""
    scenario_text: str
    points: list[Point]

    def curve(self, label: str) -> list[Point]:
        return [point for point in self.points if point.method == label]

    def to_json(self, timing: bool = False) -> str:
        """One line for each point, so that two files can be compared by eye."""
        head = {"format": FORMAT, "version": VERSION}
        head |= {each.name: getattr(self, each.name) for each in fields(self)[:-1]}
        points = [asdict(point) for point in self.points]
        for point in points if not timing else []:
            del point["seconds_a_bit"]
        lines = [f" {json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
        rows = ",\n".join(f"  {json.dumps(point, separators=(',', ':'))}" for point in points)
        return "\n".join(["{", *lines, ' "points": [', rows, " ]", "}", ""])

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Report":
        """Reads what `to_json` wrote."""
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
        try:
            values = json.loads(data)
            if (values.pop("format"), values.pop("version")) != (FORMAT, VERSION):
                raise ValueError
            report = Report(**values | {"points": [Point(**point) for point in values["points"]]})
            if not _is_whole(report):
                raise ValueError
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                f"{os.fspath(path)!r} is not a whole file from pfeq ber --json, of version "
                f"{VERSION} and at most {MAX_BYTES >> 20} MiB"
            ) from None
        return report


def _is_whole(report: Report) -> bool:
    """Whether it has all that a table and a figure need."""
    needed = {"name", *report.figure.values()}
    return (
        isinstance(report.title, str)
        and len(report.points) > 0
        and all(
            needed <= report.settings[point.method].keys()
            and 0 <= point.errors <= point.bits
            and (not point.errors or point.ber == point.errors / point.bits)
            and 0 <= point.ber_low <= point.ber_high <= 1
            and math.isfinite(point.snr_db + (point.lost or 0) + (point.seconds_a_bit or 0))
            and isinstance(point.tuned, dict)
            for point in report.points
        )
    )


def versions() -> dict[str, str]:
    from gnuradio import gr

    return {
        "gr-pfeq": __version__,
        "gnuradio": gr.version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "python": platform.python_version(),
        "simd": _native.simd_targets()[0],
    }


def summarise(scenario: Scenario, tallies: list[Tally]) -> Report:
    points, settings = [], {}
    for curve in scenario.curves:
        own = [tally for tally in tallies if tally.curve is curve]
        points += [_point(tally, own) for tally in own]
        shown = {key: curve.setting(key) for key in scenario.figure.values()}
        settings[curve.label] = {"name": curve.method, **shown}
    about = (scenario.name, scenario.title, scenario.quick, scenario.seed, versions())
    return Report(*about, scenario.figure, settings, scenario.text, points)


def _counts(tally: Tally) -> tuple[list[int], list[int]]:
    return [run.errors for run in tally.runs], [run.bits for run in tally.runs]


def _point(tally: Tally, curve: list[Tally]) -> Point:
    errors, bits = _counts(tally)
    low, high = 0.0, 1.0
    if any(errors):
        low, high = statistics.interval(errors, bits)
    elif any(bits):
        # Nothing here shows how errors cluster, so ask the nearest point that has some.
        others = (other for other in curve if any(run.errors for run in other.runs))
        nearest = min(others, key=lambda other: abs(other.snr_db - tally.snr_db), default=None)
        size = statistics.cluster_size(*_counts(nearest)) if nearest else 1.0
        high = statistics.upper_bound(sum(bits), size)
    lost = sum(run.lost for run in tally.runs) / sum(run.bursts for run in tally.runs)
    return Point(
        method=tally.curve.label,
        snr_db=tally.snr_db,
        bits=sum(bits),
        errors=sum(errors),
        ber=sum(errors) / sum(bits) if any(bits) else None,
        ber_low=float(f"{low:.4g}"),
        ber_high=float(f"{high:.4g}"),
        runs=len(tally.runs),
        lost=None if tally.curve.score.lost_above is None else lost,
        tuned=tally.tuned or {},
        run_errors=errors,
        seconds_a_bit=sum(run.seconds for run in tally.runs) / sum(run.spent for run in tally.runs),
    )
