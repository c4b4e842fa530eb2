# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves: `simulate(load("two-ray"))` is what `pfeq ber two-ray` does."""

from .report import Point, Report
from .scenario import Scenario
from .scenario_file import builtin_names, load, parse
from .sweep import simulate
from .trial import Trial

__all__ = ["Point", "Report", "Scenario", "Trial", "builtin_names", "load", "parse", "simulate"]
