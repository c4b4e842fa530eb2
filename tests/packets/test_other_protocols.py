# SPDX-License-Identifier: GPL-3.0-or-later
"""The example that hands soft bits to gr-satellites."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
from gnuradio.pfeq.cli import main
from support.ax25 import bpsk_audio

EXAMPLE = Path(__file__).parents[2] / "examples/other_protocols.py"
CCSDS_MARKER = bytes.fromhex("1acffc1d")


def example(folder, arguments):
    environment = os.environ | {"GR_SATELLITES_SUBMIT_TLM": "0"}
    command = [sys.executable, EXAMPLE, folder / "llr", *arguments.split()]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return [bytes.fromhex(line) for line in done.stdout.split()]


def write_soft_bits(wav, folder):
    options = ["--baud", "9k6", "--modulation", "bpsk", "--carrier", "12k"]
    assert main(["equalize", str(wav), *options, "--llr", str(folder / "llr")]) == 0
    return np.fromfile(folder / "llr", np.float32)


def test_its_viterbi_decoder_corrects_our_soft_bits_in_either_polarity(tmp_path):
    rng = np.random.default_rng(1)
    sent = [rng.bytes(100) for _ in range(5)]
    data = rng.bytes(200) + b"".join(CCSDS_MARKER + each for each in sent) + rng.bytes(30)
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    first, second = (np.convolve(bits, [*map(int, f"{taps:b}")]) % 2 for taps in (0o171, 0o133))
    levels = 2.0 * np.c_[first, 1 - second].ravel() - 1
    soundfile.write(tmp_path / "pass.wav", bpsk_audio(levels, 5, rng), 48000, "FLOAT")
    llr = write_soft_bits(tmp_path / "pass.wav", tmp_path)
    assert np.sum(1 / (1 + np.exp(np.abs(llr[llr != 0])))) > 20  # So many are wrong.
    for sign in (1, -1):
        (sign * llr).tofile(tmp_path / "llr")
        found = example(tmp_path, "ccsds_concatenated frame_size=100 rs_en=False scrambler=none")
        assert set(sent) <= set(found)


def test_a_real_satellite(recordings, tmp_path):
    write_soft_bits(recordings / "satellites/duchifat_3.wav", tmp_path)
    sent = bytes.fromhex((recordings / "satellites/duchifat_3.frames").read_text())
    assert example(tmp_path, "ax25 g3ruh_scrambler=True") == [sent]
