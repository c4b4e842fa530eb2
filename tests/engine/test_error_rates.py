# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind DBPSK on the channel of Ghirmai, Kotecha and Djuric (2004), with and without impulses."""

import functools

import numpy as np
import pytest
from gnuradio import pfeq
from support.links import PAPER_AR, ar_taps, gaussian, send

BURST = 100_000


def paper_link(seed, taps, snr_db, count=BURST):
    """Whatever the SNR, a seed has the same data, fades and noise."""
    rng = np.random.default_rng(seed)
    return send(rng, ar_taps(rng, count, taps), snr_db)


def model_of(link):
    taps = link.taps.shape[1]
    return {"tap_powers": [1 / taps] * taps, "ar": PAPER_AR, "noise_variance": link.noise_variance}


def error_rate(link, **settings):
    return link.error_rate(pfeq.equalize(link.samples, diagnostics=False, **settings))


def summary(rates):
    return f"{np.mean(rates):.2e} +- {np.std(rates) / np.sqrt(len(rates) - 1):.1e}"


@pytest.mark.parametrize(("taps", "limit"), [(2, 6e-4), (3, 2e-4)])
def test_sixteen_survivors_at_20_db(taps, limit, full_size):
    ours, bound = [], []
    for seed in range(100 if full_size else 8):
        link = paper_link(seed, taps, 20)
        ours.append(error_rate(link, particles=16, **model_of(link)))
        bound.append(error_rate(link, method="viterbi", channel=link.taps))
    print(f"\n{taps} taps: survivor {summary(ours)}, viterbi {summary(bound)}")
    assert np.mean(bound) < np.mean(ours) <= limit


@pytest.mark.parametrize(
    ("taps", "snr_db", "limit"),
    [(2, 10, 4.5e-2), (2, 20, 5.7e-3), (3, 10, 6.6e-2), (3, 20, 1.65e-2)],
)
def test_mixture_kalman_with_100_particles(taps, snr_db, limit, full_size):
    search = {"method": "mixture-kalman", "particles": 100}
    links = [paper_link(seed, taps, snr_db, 25_000) for seed in range(40 if full_size else 3)]
    for first in (True, False) if full_size else (True,):
        rates = [
            error_rate(link, resample_first=first, **search, **model_of(link)) for link in links
        ]
        print(f"\n{taps} taps, {snr_db} dB, resample_first={first}: {summary(rates)}")
        assert np.mean(rates) <= limit


@pytest.mark.parametrize("self_tuning", [False, True], ids=["given", "self-tuning"])
class TestHeavyTails:
    def test_impulses_cost_at_most_half_the_errors(self, self_tuning, full_size):
        plain, heavy = [], []
        for seed in range(20 if full_size else 2):
            link, rng = paper_link(seed, 2, 20), np.random.default_rng([seed, 1])
            hit = np.flatnonzero(rng.random(BURST) < 0.01)
            link.samples[hit] += np.sqrt(link.noise_variance * 10**2.5) * gaussian(rng, len(hit))
            model = {} if self_tuning else model_of(link)
            plain.append(error_rate(link, **model))
            heavy.append(error_rate(link, heavy_tailed=True, **model))
        print(f"\nimpulses, {self_tuning=}: Gaussian {summary(plain)}, heavy {summary(heavy)}")
        assert np.mean(heavy) <= np.mean(plain) / 2

    @pytest.mark.parametrize("snr_db", [10, 20])
    def test_without_impulses_it_costs_at_most_0_3_db(self, self_tuning, snr_db, full_size):
        if snr_db == 20 and not full_size:
            pytest.skip("0.3 dB shows at 20 dB only over millions of symbols")

        @functools.cache
        def rate(loss_db, heavy_tailed=False):
            links = (paper_link(seed, 2, snr_db - loss_db) for seed in range(bursts))
            return np.mean([
                error_rate(link, heavy_tailed=heavy_tailed, **{} if self_tuning else model_of(link))
                for link in links
            ])  # fmt: skip

        bursts = 4 * snr_db - 20 if full_size else 2
        plain, heavy, weaker = rate(0), rate(0, heavy_tailed=True), rate(0.3)
        cost = 0.3 * np.log(heavy / plain) / np.log(weaker / plain)
        print(
            f"\nno impulses, {snr_db} dB, {self_tuning=}: {plain:.2e}, {heavy:.2e}, {cost:.2f} dB"
        )
        assert heavy <= weaker
