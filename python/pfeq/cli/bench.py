# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure speed beside GNU Radio's own blocks.

The cases take turns for several rounds. A speed is per second of CPU time, summed over the
flowgraph's threads, so it is what one core can do. Each case's peer runs too.

examples:
  pfeq bench
  pfeq bench survivor 'mixture-*' --simd avx2
  pfeq bench --scaling
"""

import argparse
import json
import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .. import simd_targets
from ..errors import InputError, number, one_of, whole_number

if TYPE_CHECKING:
    from ..bench import Settings

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help="names or patterns (default: every case)")
    add("--list", action="store_true", help="name the cases, and run none")
    add("--scaling", action="store_true", help="show how time grows with sizes and cores instead")
    add("--simd", metavar="TARGET", help=f"one of {', '.join(simd_targets())} (default: fastest)")
    add("--rounds", type=int, default=5, metavar="N", help="runs of each case (default: 5)")
    add("--scale", type=float, default=1, metavar="X", help="multiplies each length (default: 1)")
    add("--json", action="store_true", help="print JSON instead of tables")


def run(arguments: argparse.Namespace) -> int:
    from .. import bench
    from ..bench import report

    rounds = whole_number("--rounds", arguments.rounds, 1, 100)
    settings = bench.Settings(arguments.simd, number("--scale", arguments.scale, 0.01, 10))
    if settings.simd is not None:
        # This also reaches the kernels of cases that have no such keyword.
        os.environ["PFEQ_SIMD"] = one_of("SIMD target", settings.simd, simd_targets())
    if arguments.scaling and (arguments.cases or arguments.list):
        raise InputError("--scaling has sweeps of its own; leave out the cases and --list")
    cases = bench.select(arguments.cases)
    if arguments.list:
        if arguments.json:
            _print_json(cases=[{"name": c.name, "about": c.about, "peer": c.peer} for c in cases])
        else:
            print(report.columns([[case.name, case.about] for case in cases], "<<"))
        return 0
    if not arguments.json:
        print(report.heading(), flush=True)
    if arguments.scaling:
        _show_scaling(settings, arguments.json)
        return 0

    from tqdm import tqdm

    with tqdm(total=len(cases) * (rounds + 1), unit="run", leave=False, disable=None) as bar:
        measurements = bench.measure(cases, settings, rounds, bar.update)
    if arguments.json:
        _print_json(rounds=rounds, scale=settings.scale, cases=[*map(asdict, measurements)])
    else:
        print(f"\n{report.speeds(measurements)}")
    return 0


def _show_scaling(settings: "Settings", as_json: bool) -> None:
    from ..bench import report, scaling

    if as_json:
        _print_json(sweeps=[*map(asdict, scaling.sweeps(settings))])
    else:
        for sweep in scaling.sweeps(settings):
            print(f"\n{report.growth(sweep)}", flush=True)


def _print_json(**fields: Any) -> None:
    from ..bench import report

    print(json.dumps({"version": FORMAT_VERSION, "machine": report.machine()} | fields, indent=2))
