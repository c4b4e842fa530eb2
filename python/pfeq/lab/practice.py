# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated recording to practise on, for the tutorial and the examples.

It is the audio of an SSB receiver that hears packet radio through two fading paths: 9600 baud BPSK
near 12 kHz, with HDLC frames, G3RUH scrambling and NRZI, as many amateur satellites send it.
"""

import atexit
import binascii
import functools
import io
import os
import tempfile
import wave

import numpy as np
from numpy.typing import NDArray

from ..core import channels
from ..core.modulation import modulate
from ..io.outputs import FilePath, write_file
from ..receivers.waveforms.waveform import root_raised_cosine

SAMP_RATE, BAUD, CARRIER = 48000, 9600, 12150
PACKETS = tuple(
    f"Packet {number:3} of 100 came through two fading paths.".encode() for number in range(1, 101)
)
_ADDRESSES = bytes(letter << 1 for letter in b"CQ    pN0CALL") + b"\x61"
FRAMES = tuple(_ADDRESSES + b"\x03\xf0" + packet for packet in PACKETS)
"""The packets as AX.25 frames, from N0CALL to CQ."""

_FLAG = "01111110"
_LEADING_FLAGS = 300
_DELAYS_SECONDS, _DOPPLER_HZ, _ES_N0_DB = (0, 140e-6), 10, 20


def audio(seed: int = 1, ax25: bool = False) -> NDArray[np.float32]:
    """The recording's samples, five or six seconds of them: the `PACKETS`, or the `FRAMES`."""
    sps = SAMP_RATE // BAUD
    line = _framed(FRAMES if ax25 else PACKETS)
    # NRZI turns the phase for a 0, and DBPSK for a 1.
    impulses = np.kron(modulate(1 - _scrambled(line), "dbpsk"), np.eye(sps)[0])
    sent = np.convolve(impulses, root_raised_cosine(np.arange(-8, 8, 1 / sps), 0.35))
    received = channels.fade(
        sent,
        samp_rate=SAMP_RATE,
        sps=sps,
        delays=_DELAYS_SECONDS,
        doppler=_DOPPLER_HZ,
        snr_db=_ES_N0_DB + 3,  # Taking the real part folds the noise.
        seed=seed,
        true_taps=False,
    ).samples
    heard = (received * np.exp(2j * np.pi * CARRIER / SAMP_RATE * np.arange(len(received)))).real
    return (0.9 * heard / np.abs(heard).max()).astype(np.float32)


def write(path: FilePath, seed: int = 1, ax25: bool = False) -> None:
    """Writes the recording as a 16-bit WAV file. Each `seed` has other fading and noise."""
    contents = io.BytesIO()
    with wave.open(contents, "wb") as file:
        file.setparams((1, 2, SAMP_RATE, 0, "NONE", ""))
        file.writeframes(np.round(audio(seed, ax25) * 2**15).astype(np.int16).tobytes())
    write_file(path, contents.getvalue())


@functools.cache
def temporary_file() -> str:
    """The path of a copy that lasts as long as this process."""
    folder = tempfile.TemporaryDirectory(prefix="pfeq-")
    atexit.register(folder.cleanup)
    write(path := os.path.join(folder.name, "practice.wav"))
    return path


def _framed(packets: tuple[bytes, ...]) -> str:
    """HDLC: each packet and its checksum between flags, with a 0 stuffed in after five 1s."""
    line = _FLAG * _LEADING_FLAGS
    for packet in packets:
        bits = np.unpackbits(np.frombuffer(packet, np.uint8), bitorder="little")
        checksum = binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF) ^ 0xFFFF
        frame = "".join(map(str, bits)) + f"{checksum:016b}"
        line += frame.replace("11111", "111110") + _FLAG * 4
    return line


def _scrambled(line: str) -> NDArray[np.uint8]:
    """G3RUH's scrambler, 1 + x^12 + x^17."""
    sent = [1] * 17
    for bit in line:
        sent.append(int(bit) ^ sent[-12] ^ sent[-17])
    return np.array(sent[17:], np.uint8)
