# SPDX-License-Identifier: GPL-3.0-or-later
"""See it work: data through a fading channel, beside GNU Radio's own equalizer.

A flowgraph sends DBPSK at 10,000 baud through three fading paths to the survivor equalizer, which
is told only the modulation. The same samples then go to the stock Linear Equalizer at its best
settings, and to a Viterbi decoder that is told the true channel.
"""

import argparse

from ..core.errors import number, whole_number
from ..io.outputs import Outputs
from ._source import quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", default="pfeq-demo.png", metavar="PNG", help="the picture (default: %(default)s)")
    add("--snr", type=float, default=14, metavar="DB", help="Es/N0 (default: %(default)s)")
    add("--doppler", type=quantity, default=20, metavar="HZ", help="(default: %(default)s)")
    add("--bits", type=quantity, default=100_000, metavar="N", help="(default: %(default)s)")
    add("--seed", type=int, default=0, metavar="N", help="of the data, fading and noise")


def run(arguments: argparse.Namespace) -> int:
    from ..io import plotting
    from ..lab import demo

    bits = whole_number("--bits", arguments.bits, 1000, 500_000)
    snr_db = number("--snr", arguments.snr, -10, 60)
    doppler = number("--doppler", arguments.doppler, 0, demo.BAUD / 20)
    seed = whole_number("--seed", arguments.seed, 0, 2**32 - 1)
    plotting.file_format(arguments.plot)
    with Outputs({"--plot": arguments.plot}) as outputs:
        outcome = demo.run(bits, snr_db, doppler, seed)
        outputs.write("--plot", plotting.render(demo.picture(outcome), arguments.plot))
    lines = [outcome.title, "", f"{'':24}{'wrong bits':>10}{'error rate':>12}"]
    for each in outcome.ours, outcome.stock, outcome.bound:
        lines.append(f"{each.name:24}{each.wrong.sum():10,}{each.wrong.mean():12.1e}  {each.about}")
    lines += ["", f"{len(outcome.ours.wrong):,} bits. The picture is {arguments.plot}"]
    print(*lines, sep="\n", file=outputs.console)
    return 0
