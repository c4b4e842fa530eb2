# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a signal, staying with it, and finding it again."""

import numpy as np
import pytest
from gnuradio import pfeq

from support.links import gaussian
from support.radio import BAUD, SPS, errors, faded, impair, lock_of, receive, score, sent


@pytest.mark.parametrize("seed", [1, 2])
def test_three_fading_paths_told_only_the_baud_rate_and_the_modulation(seed):
    bits, samples = faded(seed, 100_000)
    result = receive(samples, diagnostics=False)
    rate, slips = errors(result, bits)
    assert rate < 2e-3 and slips <= 1
    assert lock_of(result).mean() > 0.99
    assert result.estimate.snr_db == pytest.approx(20, abs=2)
    assert result.estimate.carrier_offset_hz / BAUD == pytest.approx(0.02, abs=0.002)
    assert 0.001 < result.estimate.doppler_hz / BAUD < 0.004
    assert result.estimate.clock_error_ppm == pytest.approx(50, abs=30)


@pytest.mark.parametrize(("first", "last"), [(0.1, 0.05), (-0.1, -0.05)])
def test_a_carrier_a_tenth_of_the_baud_rate_off_is_found_and_followed(first, last):
    bits, signal = sent(1, 30_000, delays=(0, 1.4), doppler=0.001)
    result = receive(impair(1, signal, 25, first, last))
    rate, slips = errors(result, bits, 500)
    assert rate < 3e-3 and slips <= 1
    assert result.estimate.carrier_offset_hz / BAUD == pytest.approx(last, abs=0.005)


@pytest.mark.parametrize("ppm", [-200, 200])
@pytest.mark.parametrize("delays", [None, (0, 1.35)])
def test_a_clock_error_drops_no_symbol(delays, ppm):
    bits, signal = sent(1, 40_000, "dbpsk", delays=delays, doppler=0.001, ppm=ppm)
    result = receive(impair(1, signal, 20), "dbpsk")
    rate, slips = errors(result, bits)
    assert rate < 1e-3 and slips == 0
    assert result.estimate.clock_error_ppm == pytest.approx(ppm, abs=40)


def test_a_steady_channel_costs_little_beside_coherent_detection():
    bits, signal = sent(1, 40_000, "dbpsk")
    rate, slips = errors(receive(impair(1, signal, 6, 0.05), "dbpsk"), bits)
    # Differential decoding doubles Q(sqrt(2 Es/N0)), which is 2.4e-3 at 6 dB and 6.0e-3 at 5 dB.
    assert 0.7 * 2 * 2.4e-3 < rate < 2 * 6.0e-3 and slips == 0


IMPAIRMENTS = {
    "a DC spike as strong as the signal": lambda x: x + (0.8 - 0.6j),
    "a DC spike 20 dB above it": lambda x: x + 10,
    "clipping of one sample in ten": lambda x: np.clip(x.view("f4"), -1.3, 1.3).view("c8"),
    "a faint input": lambda x: x * 1e-5,
    "a loud input": lambda x: x * 1e4,
}


@pytest.mark.parametrize("name", IMPAIRMENTS)
def test_a_radios_faults_are_tolerated(name):
    bits, samples = faded(1, 12_000)
    rate, slips = errors(receive(IMPAIRMENTS[name](samples)), bits, 2000)
    assert rate < 5e-3 and slips == 0


@pytest.mark.parametrize("modulation", ["dbpsk", "dqpsk"])
def test_noise_gives_no_lock(modulation):
    result = receive(gaussian(np.random.default_rng(1), SPS * 20_000), modulation)
    assert len(result.symbols) == pytest.approx(20_000, abs=2)
    assert result.estimates and not lock_of(result).any()


def test_lock_marks_a_burst_in_noise():
    signal = np.pad(sent(1, 40_000, "dbpsk")[1][: SPS * 5000], SPS * 4000)
    locked = lock_of(receive(impair(1, signal, 12, 0.03), "dbpsk"))
    assert locked[4300:8000].all()
    assert not locked[:3000].any() and not locked[10_000:].any()


def _filled(value, symbols):
    def damage(before, after):
        before[-SPS * symbols :] = value
        return before, after

    return damage


UPSETS = {
    "NaN": _filled(np.nan, 3000),
    "infinities": _filled(np.inf, 10),
    "zeros": _filled(0, 3000),
    "a huge sample": _filled([0, 0, 0, 1e12], 1),
    "an overflow gap": lambda before, after: (before, after[1237:]),
    "40 dB up": lambda before, after: (before, after * 100),
    "40 dB down": lambda before, after: (before, after / 100),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", UPSETS)
def test_it_recovers_within_2000_symbols(name, seed):
    bits, samples = faded(seed, 13_000)
    end = 7000 + 139 * seed
    result = receive(np.concatenate(UPSETS[name](*np.split(samples, [SPS * end]))))
    rate, slips = errors(result, bits, end + 2000, reach=800)
    assert rate < 5e-3 and slips == 0
    assert lock_of(result)[end + 2000 :].all()
    assert np.isfinite(result.llr).all() and np.isfinite(result.channel).all()


@pytest.mark.parametrize("es_n0_db", [14])
def test_soft_bits_are_calibrated(es_n0_db):
    bits, samples = faded(1, 50_000, es_n0_db)
    result = receive(samples, diagnostics=False)
    wrong = score(result.bits, bits).wrong
    sizes = np.abs(result.llr[: len(wrong)])
    for size in range(6):
        near = (size < sizes) & (sizes <= size + 1)
        expected = np.sum(1 / (1 + np.exp(sizes[near])))
        assert 0.5 < wrong[near].sum() / expected < 2, size


def test_every_instruction_set_receives():
    bits, samples = faded(1, 4000)
    for simd in pfeq.simd_targets():
        assert errors(receive(samples, simd=simd), bits, 1000)[0] < 5e-3, simd
