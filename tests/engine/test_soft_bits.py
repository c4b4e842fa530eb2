# SPDX-License-Identifier: GPL-3.0-or-later
"""Of the bits with a soft value near x, about 1 / (1 + e^|x|) are wrong."""

import functools
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio import pfeq
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import expit
from support.links import jakes_taps, send

BURST, SETTLING, WINDOW = 50_000, 5000, 48
# Bands of |x| around 0, 1, ... 6.
EDGES = np.r_[0, np.arange(7) + 0.5]


class Case(NamedTuple):
    modulation: str
    taps: int
    doppler: float
    snr_db: float
    particles: int = 16

    def __str__(self):
        return "{}, {} taps, Doppler {}, {} dB, {} particles".format(*self)


MET = [Case("dbpsk", 1, 0.001, 10), Case("dbpsk", 2, 0.005, 10)]
MISSED = [
    Case("dqpsk", 2, 0.002, 14),
    Case("dqpsk", 2, 0.002, 14, particles=128),
    Case("d8psk", 2, 0.002, 20),
    Case("dbpsk", 2, 0.02, 15),
    Case("dbpsk", 3, 0.001, 6),
    Case("dbpsk", 4, 0.02, 10),
]
QUICK = [*MET, MISSED[0]]


def slipped(sent, decided):
    """The symbols around which the output is that of another delay, and so half wrong."""
    by_delay = [(np.roll(decided, delay, axis=0) != sent).mean(axis=1) for delay in range(-3, 4)]
    rates = uniform_filter1d(by_delay, WINDOW)
    return maximum_filter1d(rates.min(axis=0) < rates[3] - 0.2, WINDOW)


@functools.cache
def wrong_over_promised(case, self_tuning, bursts):
    """For each band: over all bits, and over those outside slips."""
    sizes, wrong, slips = [], [], []
    for seed in range(bursts):
        rng = np.random.default_rng(seed)
        fading = jakes_taps(rng, BURST, case.taps, case.doppler)
        link = send(rng, fading, case.snr_db, case.modulation)
        settings = {"modulation": case.modulation, "particles": case.particles}
        if not self_tuning:
            settings |= {"doppler": case.doppler, "noise_variance": link.noise_variance}
            settings |= {"tap_powers": [1 / case.taps] * case.taps}
        ours = pfeq.equalize(link.samples, diagnostics=False, **settings)
        sent, llr = (each.reshape(BURST, -1)[SETTLING:] for each in (link.bits, ours.llr))
        sizes.append(np.abs(llr).astype(float))
        wrong.append(sent != (llr > 0))
        slips.append(slipped(sent, llr > 0))
    sizes, wrong, slips = map(np.concatenate, (sizes, wrong, slips))

    def ratios(sizes, wrong):
        promised = np.histogram(sizes, EDGES, weights=expit(-sizes))[0]
        assert promised.min() > 10, "too few bits to tell"
        return np.histogram(sizes[wrong], EDGES)[0] / promised

    everywhere, outside = ratios(sizes, wrong), ratios(sizes[~slips], wrong[~slips])
    print(f"\n{case}, {self_tuning=}, {slips.mean():.2%} in slips")
    print(f"all bits {everywhere.round(2)}, outside slips {outside.round(2)}")
    return everywhere, outside


@pytest.fixture(params=[False, True], ids=["given", "self-tuning"])
def measure(request, full_size):
    def measure(case):
        if not full_size and case not in QUICK:
            pytest.skip("only with PFEQ_FULL_SIZE")
        return wrong_over_promised(case, request.param, bursts=20 if full_size else 5)

    return measure


def within_a_factor_of_two(ratios):
    return ratios.min() > 1 / 2 and ratios.max() < 2


@pytest.mark.parametrize("case", MET + MISSED, ids=str)
def test_up_to_3_and_outside_slips_up_to_4(case, measure):
    everywhere, outside = measure(case)
    assert within_a_factor_of_two(everywhere[:4])
    assert within_a_factor_of_two(outside[:5])


KNOWN_LIMIT = pytest.mark.xfail(reason="see Soft bits in docs/results/survivor.md")


@pytest.mark.parametrize(
    "case", MET + [pytest.param(case, marks=KNOWN_LIMIT) for case in MISSED], ids=str
)
def test_up_to_6(case, measure):
    everywhere, _ = measure(case)
    assert within_a_factor_of_two(everywhere)
