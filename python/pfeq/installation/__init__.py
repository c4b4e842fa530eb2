# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks this installation, and shows it to GNU Radio Companion.

The pfeq command loads this package on its own when GNU Radio, NumPy or the rest of gr-pfeq will
not import. So it imports only the standard library, and tries everything else in a child process.
"""

from .checks import findings


def doctor() -> int:
    """Prints each finding, and returns the exit status: 1 if there is a problem."""
    problems = 0
    for finding in findings():
        print(finding, flush=True)
        problems += finding.verdict == "PROBLEM"
    print("\nMend the first problem, and run this again." if problems else "\nAll is well.")
    return 1 if problems else 0
