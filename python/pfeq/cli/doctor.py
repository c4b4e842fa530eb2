# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and say how to mend it.

Looks at Python, GNU Radio, NumPy, pybind11, the other libraries, and whether GNU Radio Companion
finds the blocks. Changes nothing. The exit status is 1 if there is a problem.
"""

import argparse

from ..installation import doctor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(arguments: argparse.Namespace) -> int:
    return doctor()
