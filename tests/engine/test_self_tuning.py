# SPDX-License-Identifier: GPL-3.0-or-later
"""`survivor` told only DBPSK and one sample a symbol. A slip counts as errors."""

import itertools

import numpy as np
import pytest
from gnuradio import pfeq
from support.links import gaussian, jakes_taps, send

GRID = list(itertools.product([1, 2, 3, 4], [0.0002, 0.001, 0.005, 0.02], [10, 20, 30]))
# Each length with each Doppler shift, and the SNRs in turn.
SUBSET = [GRID[3 * i + i % 3] for i in range(16)]
SETTLING = 5000


def jakes_link(seed, count, taps, doppler, snr_db):
    rng = np.random.default_rng([seed, taps, round(1 / doppler), snr_db])
    return send(rng, jakes_taps(rng, count, taps, doppler), snr_db)


def errors(link, result, start=SETTLING, end=None):
    return np.count_nonzero(result.bits[start:end] != link.bits[start:end])


@pytest.mark.parametrize(("taps", "doppler", "snr_db"), GRID)
def test_at_most_twice_the_errors_of_being_told_everything(taps, doppler, snr_db, full_size):
    if not full_size and (taps, doppler, snr_db) not in SUBSET:
        pytest.skip("only with PFEQ_FULL_SIZE")
    runs, count = (10, 50_000) if full_size else (1, 25_000)
    tuned = told = 0
    for seed in range(runs):
        link = jakes_link(seed, SETTLING + count, taps, doppler, snr_db)
        model = {"tap_powers": [1 / taps] * taps, "noise_variance": link.noise_variance}
        told += errors(link, pfeq.equalize(link.samples, doppler=doppler, **model))
        tuned += errors(link, pfeq.equalize(link.samples, diagnostics=False))
    print(f"\n{taps} taps, Doppler {doppler}, {snr_db} dB: {tuned} errors, and {told} when told")
    assert tuned <= 2 * told + 1e-4 * runs * count


@pytest.mark.parametrize("scale", [1e-5, 1e-2, 37, 1e4])
def test_the_inputs_scale_does_not_matter(scale):
    link = jakes_link(1, 12_000, 3, 0.003, 14)
    unit, scaled = pfeq.equalize(link.samples), pfeq.equalize(scale * link.samples)
    assert errors(link, scaled, 100) <= errors(link, unit, 100) + 6 < 60
    assert scaled.estimate.snr_db == pytest.approx(unit.estimate.snr_db, abs=0.3)
    assert scaled.estimate.noise_variance / scale**2 == pytest.approx(link.noise_variance, rel=0.2)
    magnitudes = np.abs(scaled.channel[SETTLING:, :3]) / scale
    assert np.mean((magnitudes - np.abs(link.taps[SETTLING:])) ** 2) < 0.005


@pytest.mark.parametrize(("doppler_hz", "snr_db"), [(10, 15), (48, 25), (150, 20)])
def test_what_it_found_is_in_physical_units(doppler_hz, snr_db):
    rng, baud, powers = np.random.default_rng(2), 9600, np.array([0.6, 0.1, 0.3])
    link = send(rng, jakes_taps(rng, 30_000, 3, doppler_hz / baud) * np.sqrt(3 * powers), snr_db)
    ours = pfeq.equalize(link.samples, baud=baud)
    found, delays = ours.estimate, np.arange(3) / baud
    assert found.locked and found.taps == 3
    assert found.doppler_hz == pytest.approx(doppler_hz, rel=0.35)
    assert found.snr_db == pytest.approx(snr_db, abs=1.5)
    assert found.noise_variance == pytest.approx(link.noise_variance, rel=0.2)
    assert found.tap_powers == pytest.approx(powers.tolist(), abs=0.2)
    assert np.argsort(found.tap_powers).tolist() == [1, 2, 0]
    spread = np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)
    assert found.delay_spread_s == pytest.approx(spread, rel=0.1)
    assert 0 < np.diff([each.symbol for each in ours.estimates]).mean() < 1100


def test_noise_has_no_lock():
    ours = pfeq.equalize(gaussian(np.random.default_rng(3), 10_000))
    assert ours.estimates and not any(each.locked for each in ours.estimates)


@pytest.mark.parametrize(
    "given",
    [{"noise_variance": 0.02}, {"tap_powers": (0.4, 0.6)}, {"doppler": 0.004}, {"max_taps": 2}],
    ids=lambda given: next(iter(given)),
)
def test_what_is_given_is_kept_and_the_rest_is_learned(given):
    link = jakes_link(4, 12_000, 2, 0.003, 20)
    ours = pfeq.equalize(link.samples, **given)
    assert errors(link, ours) < 15
    assert ours.estimate.noise_variance == pytest.approx(given.get("noise_variance", 0.01), rel=0.2)
    assert ours.estimate.tap_powers == pytest.approx(given.get("tap_powers", (0.5, 0.5)), rel=0.4)
    for name in given.keys() & vars(ours.estimate).keys():
        assert getattr(ours.estimate, name) == given[name]


def estimate_before(result, symbol):
    return [each for each in result.estimates if each.symbol < symbol][-1]


HALF = 25_000
CHANGES = {
    "noise rises": ((2, 0.003, 28), (2, 0.003, 14)),
    "noise falls": ((2, 0.003, 12), (2, 0.003, 26)),
    "fading quickens": ((2, 0.001, 20), (2, 0.015, 20)),
    "fading slows": ((2, 0.015, 20), (2, 0.001, 20)),
    "echoes come": ((1, 0.003, 20), (3, 0.003, 20)),
    "echoes go": ((4, 0.003, 20), (2, 0.003, 20)),
}


def changing_link(seed, before, after):
    """The taps go on from where they were, at a new speed, and echoes switch on or off."""
    rng = np.random.default_rng(seed)
    lengths, dopplers, snrs_db = np.repeat([before, after], HALF, axis=0).T
    fades, step = np.cumsum(dopplers), 0.004
    fine = jakes_taps(rng, int(fades[-1] / step) + 2, 4, step)
    taps = np.transpose([np.interp(fades / step, np.arange(len(fine)), tap) for tap in fine.T])
    present = np.arange(4) < lengths[:, None]
    link = send(rng, taps * present * np.sqrt(4 / lengths[:, None]), np.inf)
    link.samples += 10 ** (-snrs_db / 20) * gaussian(rng, 2 * HALF)
    return link


@pytest.mark.parametrize("change", CHANGES)
def test_it_follows_a_change(change):
    link = changing_link(5, *CHANGES[change])
    ours = pfeq.equalize(link.samples, diagnostics=False)
    for end, (taps, doppler, snr_db) in zip((HALF - 1500, 2 * HALF), CHANGES[change], strict=True):
        found = estimate_before(ours, end)
        assert found.taps == taps
        assert doppler / 1.6 < found.doppler_hz < doppler * 1.6
        assert -10 * np.log10(found.noise_variance) == pytest.approx(snr_db, abs=1)

    model = {"tap_powers": [1 / taps] * taps, "noise_variance": 10 ** (-snr_db / 10)}
    told = pfeq.equalize(link.samples[HALF:], doppler=doppler, **model)
    told_errors = np.count_nonzero(told.bits[SETTLING:] != link.bits[HALF + SETTLING :])
    # When paths come or go at a stroke, nothing says which of them was there before.
    delays = range(-3, 4) if change.startswith("echoes") else [0]
    wrong = [(np.roll(ours.bits, -delay) != link.bits)[HALF + SETTLING : -3] for delay in delays]
    assert min(map(np.count_nonzero, wrong)) <= 2 * told_errors + 4


FAULT = slice(6000, 7500)


def fill(value):
    def spoil(samples, rng):
        samples[FAULT] = value

    return spoil


def step(decibels):
    def spoil(samples, rng):
        samples[FAULT.stop :] *= 10 ** (decibels / 20)

    return spoil


def noise(amplitude):
    def spoil(samples, rng):
        samples[FAULT] = amplitude * gaussian(rng, FAULT.stop - FAULT.start)

    return spoil


FAULTS = {
    "NaN": fill(np.nan),
    "infinity": fill(np.inf),
    "zeros": fill(0),
    "huge": fill(1e30),
    "denormal": fill(1e-42),
    "stuck": fill(1 + 1j),
    "silence": noise(0.1),
    "jamming": noise(100),
    "40 dB up": step(40),
    "40 dB down": step(-40),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_it_recovers_within_2000_symbols(fault):
    link = jakes_link(6, 14_000, 2, 0.003, 20)
    FAULTS[fault](link.samples, np.random.default_rng(6))
    ours = pfeq.equalize(link.samples)
    assert all(np.isfinite(each).all() for each in (ours.llr, ours.symbols, ours.channel))
    assert errors(link, ours, 1000, FAULT.start - 10) < 15
    assert errors(link, ours, FAULT.stop + 2000) < 15
    assert estimate_before(ours, FAULT.stop + 2000).locked
    assert np.diff([each.symbol for each in ours.estimates]).min() >= 0
    if "dB" not in fault and fault != "stuck":  # A constant is a carrier with no data on it.
        assert not estimate_before(ours, FAULT.stop - 300).locked
    if fault in ("NaN", "infinity", "zeros", "huge"):
        assert np.median(np.abs(ours.llr[FAULT])) < 0.1


@pytest.mark.parametrize("gap", [1, 777])
def test_it_recovers_from_an_overflow_gap(gap):
    link = jakes_link(7, 14_000, 2, 0.003, 20)
    lost = np.arange(6000, 6000 + gap)
    ours = pfeq.equalize(np.delete(link.samples, lost))
    assert np.count_nonzero((ours.bits != np.delete(link.bits, lost))[8000:]) < 15
