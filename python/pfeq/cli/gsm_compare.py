# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare our GSM receiver with gr-gsm's, on a capture with fading and noise laid over it.

  pfeq gsm-compare cell.cfile --samp-rate 500k
  pfeq gsm-compare cell.cfile --samp-rate 500k --case TU3@9 --case static@4 --seeds 100

The capture should be clean; its first 2 seconds are used. gr-gsm is told the carrier's error, and
we are not. Bit errors are counted on the bursts that both receivers deliver.
"""

import argparse
import dataclasses
import json
import sys
from typing import TYPE_CHECKING

from ..core.errors import InputError, number, whole_number
from ._source import Source, add_source_arguments, quantity
from .gsm import add_receiver_arguments, checked_carrier

if TYPE_CHECKING:
    from ..receivers.gsm.comparison import Outcome

_PROFILES = ("TU50", "HT100", "EQ50", "RA250")
_CASES = ["static@6", *(f"{profile}@{ebn0}" for ebn0 in (12, 20) for profile in _PROFILES)]
_MOST_SECONDS = 2
_ROW = "{:<12}{:>8}{:>8}{:>8}{:>14}{:>10}{:>10}{:>10}"
_HEADING = (
    f"{'':12}{'':8}{'blocks lost':>16}{'wrong blocks':>14}{'':10}{'bit error rate':>20}\n"
    + _ROW.format("case", "blocks", "ours", "gr-gsm", "ours, gr-gsm", "bits", "ours", "gr-gsm")
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [--samp-rate HZ] [--case CHANNEL@DB] [--seeds N] [options]"
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--case",
        action="append",
        metavar="CHANNEL@DB",
        help="static, or TU, RA, HT or EQ with a speed in km/h; and Eb/N0. Repeatable "
        f"(default: {' '.join(_CASES)})",
    )
    add("--seeds", type=int, default=25, metavar="N", help="runs of each case (default: 25)")
    add("--first-seed", type=int, default=0, metavar="N")
    add("--band", type=quantity, default=900e6, metavar="HZ", help="sets the Doppler (900M)")
    add("--cutoff", type=quantity, default=125e3, metavar="HZ", help="of gr-gsm's filter (125k)")
    add("--json", action="store_true", help="print the counts as JSON")
    add_source_arguments(parser)
    add_receiver_arguments(parser)


def _parse_case(text: str) -> tuple[str, float]:
    name, _, decibels = text.partition("@")
    try:
        return name, number("Eb/N0", float(decibels), -20, 80)
    except ValueError:
        raise InputError(
            f"--case {text!r} needs an Eb/N0 from -20 to 80 dB, as in TU50@12"
        ) from None


def run(arguments: argparse.Namespace) -> int:
    import numpy as np
    from tqdm import tqdm

    from ..receivers.gsm import comparison, profiles, receiver

    band = number("--band", arguments.band, 1e6, 1e10)
    cutoff = number("--cutoff", arguments.cutoff, 50e3, 500e3)
    first = whole_number("--first-seed", arguments.first_seed, 0, 10**9)
    seeds = range(first, first + whole_number("--seeds", arguments.seeds, 1, 10**5))
    cases = {text: _parse_case(text) for text in arguments.case or _CASES}
    channels = {text: profiles.fading(name, band) for text, (name, _) in cases.items()}
    arguments.duration = min(arguments.duration or _MOST_SECONDS, _MOST_SECONDS)
    with Source(arguments) as source:
        resampler = receiver.resampler(
            source.recording.samp_rate, checked_carrier(arguments, source)
        )
        pieces = [resampler.process(samples) for samples in source.chunks()]
        if source.stopped_by is not None:
            return source.status()
    samples = np.concatenate([*pieces, resampler.finish()])
    both = comparison.Comparison(
        samples, cutoff, method=arguments.method, particles=arguments.particles
    )

    outcomes = {}
    if not arguments.json:
        print(_HEADING)
    for text, (_, ebn0_db) in cases.items():
        quiet = arguments.quiet or not sys.stderr.isatty()
        outcome = both.run(channels[text], ebn0_db, tqdm(seeds, text, leave=False, disable=quiet))
        outcomes[text] = dataclasses.asdict(outcome)
        if not arguments.json:
            print(_row(text, outcome), flush=True)
    if arguments.json:
        print(json.dumps({"version": 1, "cases": outcomes}, indent=2))
    return 0


def _row(case: str, outcome: "Outcome") -> str:
    scores = outcome.ours, outcome.theirs
    return _ROW.format(
        case,
        outcome.blocks,
        *(f"{score.lost_blocks / outcome.blocks:.1%}" for score in scores),
        ", ".join(str(score.wrong_blocks) for score in scores),
        outcome.bits,
        *(f"{score.bit_errors / outcome.bits:.1e}" if outcome.bits else "-" for score in scores),
    )
