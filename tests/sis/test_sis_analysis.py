# SPDX-License-Identifier: GPL-3.0-or-later
"""Chapter 3's formula against quadrature, the engine, and the thesis's equilibria."""

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import plotting
from gnuradio.pfeq import sis_analysis as analysis
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats


@given(
    power=st.floats(0.01, 1),
    snr_db=st.floats(-5, 20),
    propagation=st.floats(0, 0.4),
    gamma=st.floats(0.1, 3),
)
def test_the_closed_form_is_the_integral(power, snr_db, propagation, gamma):
    noise, tap = 10 ** (-snr_db / 10), np.sqrt(power)
    sample = np.linspace(-12, 12, 100_001)
    worse = np.exp(-2 * gamma * tap * np.abs(sample) / noise) / 2
    density = stats.norm.pdf(sample, tap, np.sqrt(4 * propagation + noise))
    expected = np.average(np.where(sample > 0, worse, 1 - worse), weights=density)
    found = analysis.error_probability(power, snr_db, propagation, gamma)
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("snr_db", "gamma"), [(0, 0.75), (6, 0.75), (6, 0.3), (4, 5)])
def test_without_echoes_one_particle_errs_as_the_formula_says(snr_db, gamma):
    expected = analysis.error_probability(1, snr_db, gamma=gamma)
    assert analysis.simulate([1], snr_db, 200_000, gamma) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("first", "stable"), [(0.2, [True]), (0.36, [True, False, True]), (0.6, [True])]
)
def test_the_equilibria_are_the_thesis_s(first, stable):
    assert [each.stable for each in analysis.equilibria([first, 1 - first], 15)] == stable


@pytest.mark.parametrize("powers", [(0.36, 0.64), (0.36, 0.4, 0.24)])
def test_trajectories_part_at_the_unstable_point(powers):
    low, unstable, high = (each.probability for each in analysis.equilibria(powers, 15))
    assert analysis.trajectory(powers, 15, unstable * 0.9, 200)[-1] == pytest.approx(low)
    assert analysis.trajectory(powers, 15, unstable * 1.1, 200)[-1] == pytest.approx(high)


def test_the_propagation_factor_weighs_each_echo():
    assert analysis.propagation_factor([5, 3, 2], [0.1, 0.01]) == pytest.approx(0.032)


def test_extremes_give_probabilities():
    found = analysis.error_probability([[0], [1e-9], [1]], [-60, 0, 120], [[[0]], [[1]]])
    assert np.all((found >= 0) & (found <= 0.5 + 1e-12))
    assert analysis.equilibria([0.9, 0.1], 100)[0] == (0, True)


@pytest.mark.parametrize("powers", [[], [0, 0], [1, -1], [1, np.nan], [1j], "ab"])
def test_bad_powers_are_refused(powers):
    with pytest.raises(pfeq.InputError, match="tap_powers"):
        analysis.equilibria(powers, 15)


@pytest.mark.parametrize("plot", [analysis.plot_error_probability, analysis.plot_equilibria])
def test_the_plots_render(plot):
    assert plotting.render(plot()).startswith(b"\x89PNG")
