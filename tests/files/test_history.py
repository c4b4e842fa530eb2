# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.pfeq.cli._history import Spectrum, Thinned, TimeBins
from hypothesis import given
from hypothesis import strategies as st

cuts = st.lists(st.integers(0, 1000)).map(sorted)


@given(cuts)
def test_thinning_is_even_however_the_stream_is_cut(cuts):
    thinned = Thinned(100, np.zeros(0, int))
    for piece in np.split(np.arange(1000), cuts):
        thinned.add(piece)
    assert np.array_equal(thinned.rows, np.arange(0, 1000, 16))


@given(cuts)
def test_time_bins_hold_the_means_of_their_spans(cuts):
    bins = TimeBins(16, 1.0)
    for times in np.split(np.arange(768.0), cuts):
        bins.add(times, times[:, None] ** 2)
    expected = (np.arange(768.0) ** 2).reshape(12, 64).mean(axis=1)
    np.testing.assert_allclose(bins.means()[:, 0], [*expected, *[np.nan] * 4])


def test_the_strongest_band_is_a_signal_and_not_a_spur():
    noise = np.random.default_rng(0).normal(size=(2, 2**17)).view(complex)
    frequencies = np.fft.fftfreq(2**16, 1 / 48000)
    signal = 3 * np.fft.ifft(np.fft.fft(noise[0]) * (np.abs(frequencies + 7000) < 1200))
    spur = 3 * np.exp(2j * np.arange(2**16))
    spectrum = Spectrum(48000, 2400, is_complex=True)
    spectrum.add(noise[1] + spur)
    assert spectrum.strongest_band() is None
    spectrum.add(noise[1] + spur + signal)
    assert spectrum.strongest_band() == pytest.approx((-7000, 2400), abs=240)
