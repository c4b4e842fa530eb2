# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.filter import firdes
from gnuradio.pfeq import InputError
from gnuradio.pfeq.frontend import OversampledReceiver, receive
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import upfirdn
from support.links import gaussian


def tone(hertz, samp_rate, count):
    return np.exp(2j * np.pi * hertz / samp_rate * np.arange(count))


@pytest.mark.parametrize("ratio", [2, 7, 40, 1500])
@pytest.mark.parametrize("rolloff", [0.2, 0.5])
def test_gnu_radios_pulses_come_out_as_their_symbols_on_time(ratio, rolloff):
    symbols = np.random.default_rng(0).choice([1, 1j, -1, -1j], 120)
    pulse = firdes.root_raised_cosine(ratio, ratio, 1, rolloff, 40 * ratio + 1)
    sent = upfirdn(pulse, symbols, ratio)[20 * ratio :][: 120 * ratio]
    sent = sent * tone(0.1, 1, len(sent))
    output = receive(sent, ratio, 1, carrier=0.1 * ratio, rolloff=rolloff, sps=3)
    assert len(output) == 360
    np.testing.assert_allclose(output[::3][15:-15], symbols[15:-15], atol=0.01)


@pytest.mark.parametrize("samp_rate", [11025, 48000, 2.4e6])
def test_real_input_at_any_rate_keeps_amplitude_and_phase(samp_rate):
    audio = tone(2100, samp_rate, int(samp_rate / 10)).real
    output = receive(audio, samp_rate, 2400, carrier=1800)
    np.testing.assert_allclose(output[60:-60], tone(300, 4800, len(output))[60:-60], atol=3e-3)


@pytest.mark.parametrize("hertz", [1500, 6100, 12200, 24100, 47900])
def test_neighbours_and_aliases_are_rejected(hertz):
    output = receive(tone(hertz, 96000, 20000), 96000, 1000)
    assert np.abs(output[40:-40]).max() < 10 ** (-65 / 20)


def test_the_low_pass_leaves_noise_white():
    output = receive(gaussian(np.random.default_rng(1), 400_000), 10, 1, filter="lowpass", sps=2)
    correlation = [np.vdot(output[:-9], output[lag : lag - 9]) / len(output) for lag in range(4)]
    np.testing.assert_allclose(correlation, [0.2, 0, 0, 0], atol=0.003)


@given(st.floats(1, 200), st.lists(st.integers(0, 5000), max_size=6), st.booleans())
def test_output_does_not_depend_on_the_cuts(ratio, cuts, real):
    samples = gaussian(np.random.default_rng(2), 5000)
    samples = samples.real if real else samples
    options = dict(carrier=0.3, level_control=True, remove_dc=True)
    receiver = OversampledReceiver(ratio, 1, **options)
    for _ in range(2):  # It starts afresh after finish().
        pieces = [receiver.process(piece) for piece in np.split(samples, sorted(cuts))]
        assert 5000 - receiver.position <= receiver.lookahead
        output = np.concatenate([*pieces, receiver.finish()])
        np.testing.assert_array_equal(output, receive(samples, ratio, 1, **options))
    assert abs(len(output) - 10000 / ratio - 0.5) <= 0.501


def test_steering_is_continuous():
    receiver = OversampledReceiver(8000, 100, carrier=1000)
    samples = tone(1005, 8000, 40000)
    first = receiver.process(samples[:20011])
    receiver.carrier, receiver.clock = 1002, 1.01
    turn = receiver.position
    second = receiver.process(samples[20011:])
    times = np.r_[np.arange(len(first)) * 40, turn + np.arange(len(second)) * 40 / 1.01]
    cycles = (5 * times - 2 * np.maximum(times - 20011, 0)) / 8000
    error = np.r_[first, second] - np.exp(2j * np.pi * cycles)
    assert np.abs(error[30:]).max() < 0.02


@pytest.mark.parametrize("scale", [1e-7, 1, 1e6])
@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e38, 1e12, 0])
def test_level_and_dc_recover_from_faults(scale, fault):
    samples = scale * (tone(0.3, 4, 20000) + 2)
    samples[8000:8003] = fault
    output = receive(samples, 4, 1, level_control=True, remove_dc=True)
    assert np.isfinite(output).all()
    np.testing.assert_allclose(np.abs(output[7500:-30]), 1, atol=0.05)


@pytest.mark.parametrize("step", [0.01, 100])
def test_level_follows_a_step_of_40_db(step):
    samples = tone(0.1, 4, 20000) * np.repeat([1, step], 10000)
    output = receive(samples, 4, 1, level_control=True)
    np.testing.assert_allclose(np.abs(output[9000:-30]), 1, atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(baud=9600), "check both rates"),
        (dict(carrier=7e6), "offset from the tuned frequency"),
        (dict(filter="match"), "did you mean 'matched'"),
        (dict(rolloff=35), "rolloff must be from 0 to 1"),
        (dict(sps=2.5), "sps must be a whole number"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(InputError, match=message):
        OversampledReceiver(**{"samp_rate": 8000, "baud": 1200, **options})
