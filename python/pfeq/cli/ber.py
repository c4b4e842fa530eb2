# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error-rate curves of a scenario, beside baselines.

  pfeq ber --list
  pfeq ber two-ray --quick --plot two-ray.png
  pfeq ber two-ray --copy mine.toml     then edit it, and
  pfeq ber mine.toml --csv mine.csv

An interrupted sweep resumes when the same command is run again.
"""

import argparse
import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from ..core.errors import InputError
from ..io.outputs import Outputs, write_file

FLAGS = {"snr_db": "--snr"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("scenario", nargs="?", metavar="SCENARIO", help="a built-in name or a file")
    what.add_argument("--list", action="store_true", help="list the built-in scenarios")
    what.add_argument("--results", metavar="JSON", help="show or redraw an earlier --json")
    parser.add_argument(
        "--copy", nargs="?", const="-", metavar="OUT", help="print the scenario, or write it to OUT"
    )

    sweep = parser.add_argument_group("the sweep")
    sweep.add_argument("--quick", action="store_true", help="run the scenario's short form")
    sweep.add_argument(
        "--method", action="append", metavar="NAME", help="only this method or label; repeatable"
    )
    sweep.add_argument("--snr", nargs="+", type=float, metavar="DB", help="these SNRs instead")
    sweep.add_argument("--seed", type=int, help="this seed instead")
    sweep.add_argument("--fresh", action="store_true", help="do not resume an interrupted sweep")
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")

    output = parser.add_argument_group("outputs (- is standard output)")
    output.add_argument("--csv", metavar="OUT", help="a row for each point")
    output.add_argument(
        "--json", nargs="?", const="-", metavar="OUT", help="the points, versions and seed"
    )
    output.add_argument("--plot", metavar="OUT", help="the figure, as .png, .pdf or .svg")
    output.add_argument("--timing", action="store_true", help="add each receiver's time for a bit")
    output.add_argument("--quiet", action="store_true", help="no progress bar")


def run(arguments: argparse.Namespace) -> int:
    from ..lab.ber import Report, scenario_file
    from ..lab.ber.journal import Journal

    if arguments.list:
        return _list()
    if arguments.copy is not None:
        return _copy(arguments.scenario, arguments.copy)
    source = arguments.results or scenario_file.locate(arguments.scenario or "")
    paths = {"--csv": arguments.csv, "--json": arguments.json, "--plot": arguments.plot}
    outputs = Outputs(paths, [source])
    if arguments.plot:
        from ..io import plotting

        plotting.file_format(arguments.plot)
    if arguments.results:
        _publish(Report.load(source), outputs, arguments)
        return 0

    scenario = scenario_file.load(arguments.scenario, quick=arguments.quick).changed(
        methods=arguments.method, snr_db=arguments.snr, seed=arguments.seed
    )
    journal = Journal(scenario)
    if arguments.fresh:
        journal.discard()
    _publish(_sweep(scenario, journal, arguments), outputs, arguments)
    journal.discard()
    return 0


def _list() -> int:
    from ..lab.ber import builtin_names, scenario_file

    names = builtin_names()
    for name in names:
        title = scenario_file.load(scenario_file.builtin_path(name)).title
        print(f"{name:{max(map(len, names))}}  {title}")
    return 0


def _copy(scenario: str | None, destination: str) -> int:
    from ..lab.ber import scenario_file

    if scenario is None:
        raise InputError("--copy needs a scenario, as in: pfeq ber two-ray --copy mine.toml")
    if destination != "-" and os.path.isfile(destination):
        raise InputError(f"{destination!r} exists, and may hold your edits; copy to another name")
    write_file(destination, scenario_file.read_text(scenario_file.locate(scenario)))
    return 0


def _sweep(scenario: Any, journal: Any, arguments: argparse.Namespace) -> Any:
    from tqdm import tqdm

    from ..lab.ber import simulate

    if journal.exists():
        print("pfeq: resuming an interrupted sweep; --fresh starts again", file=sys.stderr)
    layout = "{l_bar}{bar}| {elapsed}"
    hidden = True if arguments.quiet else None  # None hides it unless it is on a terminal.
    bar = tqdm(total=1.0, desc=scenario.name, bar_format=layout, leave=False, disable=hidden)
    try:
        with bar, warnings.catch_warnings(), _termination_as_interrupt():
            warnings.showwarning = lambda message, *_: bar.write(f"pfeq: {message}", sys.stderr)
            return simulate(
                scenario,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                journal=journal,
                progress=lambda share: bar.update(max(0, share - bar.n)),
            )
    except KeyboardInterrupt:
        if journal.exists():
            print("pfeq: the runs so far are kept; the same command resumes", file=sys.stderr)
        raise


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _publish(report: Any, outputs: Outputs, arguments: argparse.Namespace) -> None:
    from ..lab.ber import tables

    with outputs:
        outputs.write("--csv", tables.as_csv(report, arguments.timing))
        outputs.write("--json", report.to_json(arguments.timing))
        if arguments.plot:
            from ..io import plotting
            from ..lab.ber.figure import draw

            figure = draw(report)
            figure.set_dpi(150)
            outputs.write("--plot", plotting.render(figure, arguments.plot))
    # The terminal may lack a letter of the title.
    table, encoding = tables.as_table(report, arguments.timing), outputs.console.encoding or "utf-8"
    print(table.encode(encoding, "replace").decode(encoding), file=outputs.console)
