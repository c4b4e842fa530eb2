# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves in the manual are simulated again at a few points, on the same runs."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.pfeq import ber
from gnuradio.pfeq.ber.runs import Experiment
from support.scenarios import STORED

REPORTS = {p.stem: ber.Report.load(p) for p in sorted(STORED.glob("*.json"))}
MOST_RUNS = 12


def telling_points(points):
    """The last point with many errors shows a shift of the curve, and the very last a floor."""
    busy = [point for point in points if np.median(point.run_errors) >= 10] or points[:1]
    return [busy[-1]] if busy[-1] is points[-1] else [busy[-1], points[-1]]


def spread_of_luck(stored, count):
    """Of the difference over `count` runs, for a receiver whose luck on each is wholly new."""
    return np.sqrt(2 * count) * np.std(stored, ddof=1)


def is_clear_loss(stored, found):
    """Beyond four standard deviations, and one more rare burst."""
    burst = max(10, max(stored) - np.median(stored))
    return sum(found) - sum(stored[: len(found)]) > 4 * spread_of_luck(stored, len(found)) + burst


def simulate_again(experiment, point, least):
    """The errors of `least` runs, and of more for as long as they look worse than the stored."""
    stored, found = point.run_errors, []
    while len(found) < min(point.runs, MOST_RUNS):
        found.append(experiment.run(len(found), point.tuned).errors)
        excess = sum(found) - sum(stored[: len(found)])
        if len(found) >= least and excess <= 0.02 * sum(found):
            break
    return found


@pytest.mark.parametrize("name", REPORTS)
def test_no_stored_curve_has_become_worse(name):
    report = REPORTS[name]
    current = {curve.label: curve for curve in ber.load(report.scenario).curves}
    losses = []
    for curve in ber.parse(report.scenario_text, quick=report.quick).curves:
        if curve.label not in report.settings:
            continue
        same = curve.label in current and replace(current[curve.label], stop=curve.stop) == curve
        assert same, f"the scenario has changed; store the curves of {report.scenario} again"
        for point, least in zip(telling_points(report.curve(curve.label)), (2, 1), strict=False):
            found = simulate_again(Experiment(curve, point.snr_db, report.seed), point, least)
            if is_clear_loss(point.run_errors, found):
                before = point.run_errors[: len(found)]
                losses.append(f"{curve.label} at {point.snr_db:g} dB: {found} errors for {before}")
    assert not losses


@pytest.mark.parametrize(("loss_db", "is_clear"), [(0, False), (2, True)])
def test_new_luck_passes_and_a_loss_of_two_decibels_fails(loss_db, is_clear):
    scenario = ber.load("two-ray").changed(methods=["survivor"], snr_db=[12])
    (curve, *_) = scenario.curves
    (point,) = ber.simulate(replace(scenario, curves=(curve,)), workers=1).points
    other = Experiment(curve, point.snr_db - loss_db, scenario.seed + 1)
    assert is_clear_loss(point.run_errors, simulate_again(other, point, 2)) == is_clear
