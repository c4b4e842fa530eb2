# SPDX-License-Identifier: GPL-3.0-or-later
"""Small scenarios for the tests of pfeq ber."""

from pathlib import Path

from gnuradio.pfeq import ber

STORED = Path(__file__).parents[2] / "docs" / "results" / "curves"


def text(link="taps = 2", methods='name = "viterbi"', snr_db=10, stop="bits = 1", extra=""):
    """`methods` is one table's lines, or a list of them."""
    tables = [methods] if isinstance(methods, str) else methods
    lines = ["version = 1", f"snr_db = {snr_db}", extra, "[link]", link, "[stop]", stop]
    return "\n".join([*lines, *(f"[[method]]\n{table}" for table in tables), ""])


def simulate(*arguments, **keywords):
    return ber.simulate(ber.parse(text(*arguments, **keywords)), workers=1)
