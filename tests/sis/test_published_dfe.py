# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive DFEs' likelihood against one filter in NumPy, with every symbol known."""

import numpy as np
import pytest
from gnuradio import pfeq
from numpy.lib.stride_tricks import sliding_window_view
from support.links import fixed_link, gaussian

FORWARD, STEP, RATE = 3, 0.2, 0.02


def reference(samples, symbols, late, reward_output, restart):
    """Equation 4-10 of the thesis under normalised LMS, with the running error as its variance.

    The filter learns from each symbol `late` symbols after it has scored that one.
    """
    samples = np.r_[np.zeros(FORWARD - 1), samples / abs(samples[0])]
    inputs = np.c_[sliding_window_view(samples, FORWARD), np.r_[0, symbols[:-1]]]
    first = np.eye(FORWARD + 1, dtype=complex)[FORWARD - 1], 0.5, 1.0
    (weights, error_power, output_power), logs, restarts = first, [], 0
    for k, symbol in enumerate(symbols):
        cost = abs(symbol - weights @ inputs[k]) ** 2 / error_power + np.log(np.pi * error_power)
        logs.append((np.log(output_power) if reward_output else 0) - cost)
        if k < late:
            continue
        used = inputs[k - late]
        error, output = symbols[k - late] - weights @ used, weights[:-1] @ used[:-1]
        weights = weights + STEP * error * used.conj() / (1 + np.vdot(used, used).real)
        error_power += RATE * (abs(error) ** 2 - error_power)
        output_power += RATE * (abs(output) ** 2 - output_power)
        if restart and output_power <= 0.25:
            (weights, error_power, output_power), restarts = first, restarts + 1
    return logs, restarts


@pytest.mark.parametrize("reward_output", [False, True])
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("method", "late"), [("blind-sis-dfe", 0), ("max-weight-dfe", 1)])
def test_each_aid_can_be_switched_off(method, late, reward_output, restart):
    link = fixed_link([1, 0.4j], 600, 15, "qpsk")
    link.samples[300:] = gaussian(np.random.default_rng(2), 300)  # The filter now shuts them out.
    aids = {"reward_output": reward_output, "restart": restart}
    logs, restarts = reference(link.samples, link.symbols, late, **aids)
    assert (restarts > 0) == restart
    filters = {"taps": 2, "forward_taps": FORWARD, "delay": 0, "adaptation": "lms", "step": STEP}
    known = {"modulation": "qpsk", "training": link.symbols}
    ours = pfeq.equalize(link.samples, method=method, particles=3, **known, **filters, **aids)
    np.testing.assert_allclose(ours.evidence, logs, atol=2e-3)
