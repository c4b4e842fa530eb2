# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams DBPSK through Jakes fading into `survivor`, which is told nothing.

Prints the error rate and the memory for each tenth of the stream, and fails if either has grown.
Outputs are never realigned, so one slip spoils the rest of the run.
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np
from gnuradio import pfeq
from gnuradio.pfeq.bench.scaling import resident_mb
from gnuradio.pfeq.channels import FadingChannel

PARTS, PIECE, SETTLING = 10, 20_000, 5000
MOST_GROWTH_MB = 5


class Part(NamedTuple):
    errors: int
    bits: int
    memory_mb: float
    snr_db: float
    """The mean of the estimates, which would fall if the tracking decayed."""


def stream(channel, equalizer, pieces, seed):
    """Yields a Part after each `pieces` pieces."""
    rng, last, waiting, skip = np.random.default_rng(seed), np.ones(1), np.empty(0, bool), SETTLING
    while True:
        errors, bits, snrs_db = 0, 0, []
        for _ in range(pieces):
            symbols = 1 - 2 * rng.integers(0, 2, PIECE, np.int8)
            waiting = np.r_[waiting, symbols != np.r_[last, symbols[:-1]]]
            last = symbols[-1:]
            result = equalizer.process(channel.process(symbols).samples)
            sent, waiting = np.split(waiting, [len(result.llr)])
            wrong, skip = (result.bits != sent)[skip:], 0
            errors, bits = errors + np.count_nonzero(wrong), bits + len(wrong)
            snrs_db += [each.snr_db for each in result.estimates]
        yield Part(errors, bits, resident_mb(), np.mean(snrs_db))


def complaints(first, last):
    # Errors come in bursts, so a few more prove nothing.
    if last.errors > 1.25 * first.errors + 10 * np.sqrt(first.errors + 4):
        yield f"the errors grew from {first.errors} to {last.errors}"
    if first.errors > first.bits / 4:
        yield "the equalizer had lost the signal in the first tenth"
    if last.memory_mb > first.memory_mb + MOST_GROWTH_MB:
        yield f"the memory grew from {first.memory_mb:.1f} to {last.memory_mb:.1f} MB"


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    for name, kind, default, about in [
        ("--symbols", float, 1e8, "how many"),
        ("--taps", int, 2, "paths of equal power"),
        ("--doppler", float, 0.005, "in cycles a symbol"),
        ("--snr-db", float, 20, "Es/N0"),
        ("--seed", int, 1, "for the data, the fading and the noise"),
    ]:
        parser.add_argument(name, type=kind, default=default, help=f"{about} (default {default:g})")
    link = vars(parser.parse_args(arguments))
    symbols = link.pop("symbols")
    if not PARTS * PIECE <= symbols <= 1e12:
        parser.error(f"--symbols must be from {PARTS * PIECE} to 1e12")
    try:
        channel = FadingChannel(true_taps=False, **link)
    except pfeq.InputError as error:
        parser.error(str(error))

    pieces, parts = round(symbols / PARTS / PIECE), []
    source = stream(channel, pfeq.Equalizer(diagnostics=False), pieces, link["seed"])
    print("      Symbols    Errors  Error rate  SNR found  Memory")
    while len(parts) < PARTS:
        parts.append(part := next(source))
        print(
            f"{len(parts) * pieces * PIECE:13,} {part.errors:9} {part.errors / part.bits:11.2e}"
            f" {part.snr_db:7.1f} dB  {part.memory_mb:.1f} MB",
            flush=True,
        )
    found = list(complaints(parts[0], parts[-1]))
    print("; ".join(found) or "it ended as it began")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
