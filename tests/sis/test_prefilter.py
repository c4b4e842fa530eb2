# SPDX-License-Identifier: GPL-3.0-or-later
"""The cepstral design against the channel's roots, and against what the filter does."""

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import prefilter
from hypothesis import given
from hypothesis import strategies as st
from support.links import fixed_link, gaussian

ON_THE_CIRCLE = [(1, 1), (1, 0, -1), (1, 2, 1), (1, 1, 1, 1), (1, 1j)]


@given(seed=st.integers(0, 1000), length=st.integers(1, 12), noise=st.sampled_from([0.01, 0.3]))
def test_the_mmse_response_has_the_inner_roots_of_the_noisy_spectrum(seed, length, noise):
    taps = gaussian(np.random.default_rng(seed), length)
    spectrum = np.correlate(taps, taps, "full")
    spectrum[length - 1] += noise
    roots = np.roots(spectrum)
    expected = np.atleast_1d(np.poly(roots[np.abs(roots) < 1]))
    np.testing.assert_allclose(prefilter.design(taps, noise).response, expected, atol=2e-3)


def test_zero_forcing_reflects_the_outer_zeros_with_an_all_pass_filter():
    made = prefilter.design(np.poly([2, 0.5j, -1.5]), 0.1, "zero-forcing", length=64)
    np.testing.assert_allclose(made.response, np.poly([0.5, 0.5j, -1 / 1.5]), atol=1e-4)
    np.testing.assert_allclose(np.abs(np.fft.fft(made.forward, 256)), 1 / 3, rtol=1e-3)
    assert made.noise_variance == pytest.approx(0.1 / 9, rel=1e-3)


@pytest.mark.parametrize("criterion", prefilter.CRITERIA)
@pytest.mark.parametrize(
    ("taps", "sps"),
    [((0.2, 0.4, 0.8, 0.4), 1), ((0.1, 0.3j, 0.8, -0.4, 0.2j, 0.1), 2)]
    + [(taps, 1) for taps in ON_THE_CIRCLE],
)
def test_the_filtered_signal_is_the_response_plus_the_stated_error(criterion, taps, sps):
    link = fixed_link(taps, 20_000, 15, "qpsk", sps)
    made = prefilter.design(taps, link.noise_variance, criterion, sps=sps)
    error = made.apply(link.samples) - np.convolve(link.symbols, made.response)[:20_000]
    assert np.mean(np.abs(error[:-100]) ** 2) == pytest.approx(made.noise_variance, rel=0.05)
    assert made.noise_variance < 4 * link.noise_variance
    assert np.abs(np.roots(made.response)).max() < 1


@pytest.mark.parametrize("taps", [(0.2, 0.4, 0.8, 0.4), *ON_THE_CIRCLE])
def test_mmse_leaves_less_error_than_zero_forcing(taps):
    mmse, forcing = (prefilter.design(taps, 0.1, name) for name in ("mmse", "zero-forcing"))
    assert mmse.noise_variance < forcing.noise_variance


@pytest.mark.parametrize(
    ("taps", "message"),
    [
        ([0, 0], "zero"),
        ([1, np.nan], "finite"),
        ([], "1 to 32"),
        ([1] * 33, "1 to 32"),
        ("a", "taps"),
    ],
)
def test_bad_taps_are_refused(taps, message):
    with pytest.raises(pfeq.InputError, match=message):
        prefilter.design(taps)
