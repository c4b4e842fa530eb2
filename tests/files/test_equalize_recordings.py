# SPDX-License-Identifier: GPL-3.0-or-later
"""`pfeq equalize` on off-air recordings, from the file to its outputs."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio.pfeq.cli import main
from support.recordings import RAW_NAMES, write

HFDL = {"audio": ("1440", 1.46), "iq": ("0", 1.20), "kiwi": ("1.44k", 0.29)}


def equalize(capsys, *arguments):
    assert main(["equalize", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def hfdl_errors(symbols_file, truth_file):
    truth = np.array([letter == "+" for letter in truth_file.read_text().strip()])
    return np.sum((np.fromfile(symbols_file, np.complex64).real > 0) != truth)


def test_hfdl(recordings, tmp_path, capsys):
    errors = 0
    for name, (carrier, start) in HFDL.items():
        options = ["--waveform", "hfdl", "--carrier", carrier, "--symbols", tmp_path / name]
        summary = equalize(capsys, recordings / f"hfdl-{name}.wav", *options)
        assert summary["frames"] == 1
        assert summary["first_frames"][0]["time_s"] == pytest.approx(start, abs=0.02)
        errors += hfdl_errors(tmp_path / name, recordings / f"hfdl-{name}.truth")
    assert errors <= 6


@pytest.mark.parametrize("name", ["u8.wav", "24.flac", "x.cu8", "x.cs16", "x.sigmf-meta"])
def test_each_kind_of_file_gives_the_same_data(recordings, tmp_path, capsys, name):
    channels, rate = soundfile.read(recordings / "hfdl-kiwi.wav")
    mirrored = channels @ [1j, 1] * 0.9 / np.abs(channels).max()
    options = ["--waveform", "hfdl", "--carrier", "1440", "--swap-iq"]
    options += ["--symbols", tmp_path / "out"]
    options += ["--samp-rate", "12k"] if name in RAW_NAMES else []
    equalize(capsys, write(tmp_path / name, mirrored, rate), *options)
    assert hfdl_errors(tmp_path / "out", recordings / "hfdl-kiwi.truth") == 0


def test_stanag_4285_as_stereo_audio(recordings, tmp_path, capsys):
    audio, rate = soundfile.read(recordings / "stanag-4285.wav", frames=22050)
    mono = write(tmp_path / "16.wav", audio, rate)
    stereo = write(tmp_path / "24.wav", audio * (1 + 1j), rate)
    for path in (mono, stereo):
        summary = equalize(capsys, path, "--waveform", "stanag-4285", "--llr", f"{path}.llr")
        assert summary["frames"] >= 17
        assert summary["carrier_hz"] == pytest.approx(1800, abs=20)
    assert (tmp_path / "16.wav.llr").read_bytes() == (tmp_path / "24.wav.llr").read_bytes()
