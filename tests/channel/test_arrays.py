# SPDX-License-Identifier: GPL-3.0-or-later
"""What the channel does to each sample."""

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import channels
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support.links import PAPER_AR, gaussian

SETTINGS = [
    {"taps": 3, "ar": PAPER_AR},
    {"delays": (0, 1.3, 700), "doppler": 0.01, "k_factor": 2, "direct_doppler": -0.5},
    {"taps": 2, "doppler": 0.5, "spectrum": "gaussian", "burst_length": 300},
    {"gains": (1, 0.5j), "delays": (0.5, 2)},
]


def convolve(taps, sent):
    """(time, taps) with (time,), in double precision."""
    padded = np.r_[np.zeros(taps.shape[1] - 1), sent]
    return np.sum(
        taps * np.lib.stride_tricks.sliding_window_view(padded, taps.shape[1])[:, ::-1], 1
    )


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("simd", pfeq.simd_targets())
def test_output_is_the_input_through_the_true_taps(settings, simd):
    sent = gaussian(np.random.default_rng(1), 3000)
    faded = channels.fade(sent, simd=simd, **settings)
    assert np.abs(faded.samples - convolve(faded.taps, sent)).max() < 1e-5


@pytest.mark.parametrize("simd", pfeq.simd_targets())
def test_a_seed_gives_the_same_channel_on_every_instruction_set(simd):
    settings = {**SETTINGS[1], "snr_db": 0, "true_taps": False}
    ours, scalar = (channels.fade(np.ones(3000), simd=s, **settings) for s in (simd, "scalar"))
    assert np.abs(ours.samples - scalar.samples).max() < 1e-4


def test_whole_delays_add_no_delay():
    faded = channels.fade([1, 0, 0, 0], gains=(2, 1j), delays=(0, 3 / 48e3), samp_rate=48e3)
    assert faded.delay == 0
    assert faded.samples.tolist() == [2, 0, 0, 1j]


@pytest.mark.parametrize("delay", [0.01, 0.5, 3.8])
@pytest.mark.parametrize(("length", "tolerance"), [(16, 6e-3), (32, 5e-5)])
def test_a_fractional_delay_is_true_over_most_of_the_band(delay, length, tolerance):
    faded = channels.fade([0], gains=1, delays=delay, interpolator_taps=length)
    assert faded.delay == length // 2 - 1
    angles, response = signal.freqz(faded.taps[0], worN=np.linspace(-0.8, 0.8) * np.pi)
    assert np.abs(response - np.exp(-1j * angles * (delay + faded.delay))).max() < tolerance


def test_each_receiver_hears_every_transmitter():
    sent = gaussian(np.random.default_rng(2), 1000, 2)
    faded = channels.fade(sent, receivers=3, delays=(0, 1.5), doppler=0.01)
    for r in range(3):
        expected = sum(convolve(faded.taps[:, r, t], sent[:, t]) for t in range(2))
        assert np.abs(faded.samples[:, r] - expected).max() < 1e-5


def test_fixed_gains_go_by_receiver_then_transmitter():
    gains = np.arange(6).reshape(3, 2, 1)
    assert channels.fade([[1, 10]], receivers=3, gains=gains).samples.tolist() == [[10, 32, 54]]


@given(
    st.sampled_from(SETTINGS),
    st.sampled_from(channels.NOISES),
    st.lists(st.integers(0, 2000), max_size=8),
)
def test_output_does_not_depend_on_the_cuts(settings, noise, cuts):
    sent = gaussian(np.random.default_rng(3), 2000)
    settings = {**settings, "snr_db": 10, "noise": noise}
    channel, whole = channels.FadingChannel(**settings), channels.fade(sent, **settings)
    pieces = [channel.process(piece) for piece in np.split(sent, sorted(cuts))]
    assert np.array_equal(np.concatenate([each.samples for each in pieces]), whole.samples)
    assert np.array_equal(np.concatenate([each.taps for each in pieces]), whole.taps)


def test_taps_do_not_depend_on_the_noise():
    quiet = channels.fade(np.ones(1000), doppler=0.01)
    loud = channels.fade(np.zeros(1000), doppler=0.01, snr_db=0, noise="mixture")
    assert np.array_equal(quiet.taps, loud.taps)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_spoils_only_what_it_reaches(bad):
    sent = np.ones(600, complex)
    sent[255] = bad
    faded = channels.fade(sent, delays=(0, 2), doppler=0.01, snr_db=10)
    assert np.flatnonzero(~np.isfinite(faded.samples)).tolist() == [255, 257]


@pytest.mark.parametrize("sps", [1, 2])
def test_true_taps_serve_as_an_equalizers_known_channel(sps):
    bits = np.random.default_rng(4).integers(0, 2, 2000)
    pulse = [1.0] if sps == 1 else [0.5, 1, 0.5j]
    sent = signal.upfirdn(pulse, np.r_[pfeq.modulate(bits, "qpsk"), 0], sps)[: 1000 * sps]
    faded = channels.fade(sent, taps=3, sps=sps, doppler=0.01)
    known = faded.taps if sps == 1 else faded.symbol_taps(pulse)
    result = pfeq.equalize(
        faded.samples, modulation="qpsk", sps=sps, channel=known, noise_variance=1e-4
    )
    assert np.array_equal(result.bits, bits)
    assert np.median(result.evidence) == pytest.approx(
        -sps * np.log(np.pi * 1e-4) - np.log(4), 0.01
    )


@pytest.mark.parametrize(
    ("profile", "spread"), [("tu6", 1.06e-6), ("ra6", 0.1e-6), ("ht6", 3.92e-6), ("eq6", 5.47e-6)]
)
def test_gsm_profiles_have_their_rms_delay_spread(profile, spread):
    powers = channels.FadingChannel(profile=profile, samp_rate=1e7).tap_powers
    times = np.arange(len(powers)) / 1e7
    assert powers.sum() == pytest.approx(1)
    assert np.sqrt(powers @ times**2 - (powers @ times) ** 2) == pytest.approx(spread, rel=0.03)


def test_an_hf_profile_brings_its_own_fading():
    named = channels.fade(np.ones(500), profile="hf-mid-disturbed", samp_rate=8000)
    spelled = channels.fade(np.ones(500), delays=(0, 16), spectrum="gaussian", doppler=1 / 8000)
    assert np.array_equal(named.taps, spelled.taps)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"profile": "tu-6", "samp_rate": 1e6}, "did you mean 'tu6'"),
        ({"profile": "tu6"}, "give samp_rate"),
        ({"profile": "tu6", "samp_rate": 1e6, "taps": 2}, "leave taps out"),
        ({"delays": (0, 1), "powers_db": (0,)}, "delays gives 2, powers_db gives 1"),
        ({"delays": ()}, "number of paths"),
        ({"delays": (0, 5), "samp_rate": 1e6}, "delays are in seconds"),
        ({"delays": -1}, "each delay must be from 0"),
        ({"doppler": 10}, "half of samp_rate"),
        ({"doppler": np.nan}, "finite"),
        ({"ar": (1.1,)}, "stable"),
        ({"ar": (0.9,), "doppler": 0.1}, "leave doppler out"),
        ({"ar": (0.9,), "spectrum": "jakes"}, "leave ar out"),
        ({"gains": (1,), "doppler": 0.1}, "gains are fixed"),
        ({"gains": (np.nan,)}, "finite"),
        ({"gains": np.ones((2, 2, 2))}, "one for each path"),
        ({"k_factor": (1, 1)}, "2 entries for 1 paths"),
        ({"snr_db": 3, "noise_variance": 1}, "leave noise_variance out"),
        ({"noise": "pink"}, "choose from"),
        ({"interpolator_taps": 7}, "even"),
        ({"receivers": 9}, "from 1 to 8"),
        ({"transmitters": 2}, r"shape \(time, 2\)"),
        ({"delays": 16000}, "true_taps=False"),
        ({"dopler": 0.1}, "did you mean 'doppler'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(pfeq.InputError, match=message):
        channels.fade(np.zeros(100_000), **settings)
