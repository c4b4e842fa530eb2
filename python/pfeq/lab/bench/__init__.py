# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, measured beside GNU Radio's own blocks. A module in cases/ adds its `CASES`."""

from .case import Case, Settings, Trial, Unavailable, all_cases, select
from .timing import Measurement, Speed, measure

__all__ = [
    "Case",
    "Measurement",
    "Settings",
    "Speed",
    "Trial",
    "Unavailable",
    "all_cases",
    "measure",
    "select",
]
