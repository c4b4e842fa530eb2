# SPDX-License-Identifier: GPL-3.0-or-later
"""The recordings, against symbols that were found by decoding them."""

import dataclasses

import numpy as np
import pytest
import soundfile
from gnuradio.pfeq import frames, frontend, waveforms
from support.frames import message
from support.links import gaussian

# The carrier, and when the burst starts.
HFDL = {"hfdl-audio": (1440, 1.46), "hfdl-iq": (0, 1.20), "hfdl-kiwi": (1440, 0.29)}


def read(path):
    values, samp_rate = soundfile.read(path, dtype="float32")
    return (values @ [1, 1j] if values.ndim > 1 else values), samp_rate


def with_noise(samples, samp_rate, carrier, start, snr_db, random):
    """`snr_db` below the power that the burst has after the matched filter."""
    matched = frontend.receive(samples, samp_rate, 1800, carrier=carrier, rolloff=0.31, sps=1)
    burst = matched[round(start * 1800) :][:3771]
    variance = np.mean(np.abs(burst) ** 2) / 10 ** (snr_db / 10) * samp_rate / 1800
    noise = gaussian(random, len(samples)) * np.sqrt(variance)
    # The front end doubles real samples.
    return samples + (noise if np.iscomplexobj(samples) else noise.real / np.sqrt(2))


# At 3 dB, block MMSE makes 318 errors.
@pytest.mark.parametrize(("snr_db", "most"), [(None, 6), (3, 280)])
def test_hfdl(recordings, snr_db, most):
    wrong, random = 0, np.random.default_rng(1)
    for name, (carrier, start) in HFDL.items():
        samples, samp_rate = read(recordings / f"{name}.wav")
        if snr_db is not None:
            samples = with_noise(samples, samp_rate, carrier, start, snr_db, random)
        (frame,) = frames.receive(samples, "hfdl", samp_rate, carrier=carrier)
        assert frame.time == pytest.approx(start, abs=0.01) and frame.variant == "300-single"
        truth = np.array(list((recordings / f"{name}.truth").read_text().strip())) == "+"
        wrong += np.count_nonzero((frame.symbols.real > 0) != truth)
    print(f"{wrong} of 6480 symbols are wrong")
    assert wrong <= most


def test_stanag_4285_probes_from_the_preamble_alone(recordings):
    whole = waveforms.load("stanag-4285")
    told = dataclasses.replace(whole, known=np.where(np.arange(256) < 80, whole.known, np.nan))
    samples, samp_rate = read(recordings / "stanag-4285.wav")
    found = frames.receive(samples, told, samp_rate)
    assert len(found) >= 92
    np.testing.assert_allclose(np.diff([each.time for each in found]), 256 / 2400, atol=2e-4)
    probes = ~whole.is_data[80:]
    symbols = np.array([each.symbols[probes] for each in found])
    wrong = np.count_nonzero(np.abs(symbols - whole.known[80:][probes]) > 0.38)
    print(f"{wrong} of {symbols.size} probe symbols are wrong")
    assert wrong <= 3


@pytest.mark.parametrize(
    ("name", "carrier", "answer"),
    [*((name, facts[0], name) for name, facts in HFDL.items()), ("hfdl-iq", -9000, "hfdl-iq-weak")],
)
def test_hfdl_pdus(recordings, name, carrier, answer):
    samples, samp_rate = read(recordings / f"{name}.wav")
    (payload,) = frames.decode(samples, "hfdl", samp_rate, carrier=carrier)
    assert (
        payload.intact
        and payload.data.hex() == (recordings / f"{answer}.pdu.hex").read_text().strip()
    )


def test_hfdl_bursts_that_dumphfdl_decodes_are_sent_and_received(recordings):
    hfdl, rows = waveforms.load("hfdl"), (recordings / "hf-modems/hfdl-vectors.tsv").read_text()
    for mode, row in zip(hfdl.mode_names, rows.splitlines()[1:], strict=True):
        pdu, steps = bytes.fromhex(row.split()[2]), np.array([*map(int, row.split()[3])])
        symbols = np.exp(0.25j * np.pi * steps)
        np.testing.assert_allclose(hfdl.encode(pdu, mode)[448:], symbols, atol=1e-5)
        (payload,) = frames.decode(hfdl.shape(symbols, 4000), hfdl, 4000)
        assert (payload.mode, payload.data, payload.intact) == (mode, pdu, True)


def test_stanag_4285_bits_from_less_than_one_interleaver(recordings):
    samples, samp_rate = read(recordings / "stanag-4285.wav")
    data = np.frombuffer(message(samples, "stanag-4285", samp_rate), np.uint8)
    bits = "".join(map(str, np.unpackbits(data, bitorder="little")))
    assert (recordings / "stanag-4285.bits").read_text().strip() in bits


@pytest.mark.parametrize(
    ("waveform", "prefix"), [("stanag-4285", "s4285"), ("mil-188-110a", "m110a")]
)
def test_every_mode_of_another_modem(recordings, waveform, prefix):
    for mode in waveforms.load(waveform).mode_names:
        samples, samp_rate = read(recordings / f"hf-modems/{prefix}-{mode}.flac")
        payloads = frames.decode(samples, waveform, samp_rate)
        assert (
            b"".join(each.data for each in payloads)
            == (recordings / "hf-modems/fox.txt").read_bytes()
        )
        assert {each.mode for each in payloads} == {mode}
