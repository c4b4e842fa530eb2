# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet radio transmitter, and the soft bits that an ideal receiver would make of it."""

import binascii

import numpy as np
from gnuradio.filter import firdes

FLAG = "01111110"


def address(name, ssid=0, last=False, repeated=False):
    letters = bytes(letter << 1 for letter in name.ljust(6).encode())
    return letters + bytes([0x60 | ssid << 1 | last | repeated << 7])


HEADER = address("CQ") + address("N0CALL", 7, last=True) + b"\x03\xf0"


def stuffed(frame):
    bits = np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")
    checksum = binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF) ^ 0xFFFF
    return ((bits + ord("0")).tobytes().decode() + f"{checksum:016b}").replace("11111", "111110")


def line_of(frames, flags=3):
    """With `flags` between the frames, and enough more at the ends for a descrambler."""
    return FLAG * 8 + (FLAG * flags).join(map(stuffed, frames)) + FLAG * 8


def levels_of(line, framing="ax25-g3ruh"):
    """The channel's levels, 1 and -1."""
    bits = np.frombuffer(line.encode(), np.uint8) - ord("0")
    # Over GF(2), 1 / p(x) = p(x) p(x^2) p(x^4) ..., which needs no loop over the bits.
    for doubling in range(len(bits).bit_length() if framing == "ax25-g3ruh" else 0):
        before = bits.copy()
        for delay in (12 << doubling, 17 << doubling):
            bits[delay:] ^= before[:-delay]
    return 1.0 - 2 * np.bitwise_xor.accumulate(1 - bits)


def soft_levels(levels, es_n0_db, rng):
    es_n0 = 10 ** (es_n0_db / 10)
    return 4 * es_n0 * levels + np.sqrt(8 * es_n0) * rng.standard_normal(len(levels))


def as_modulation(llr, modulation):
    """Soft levels as a receiver of `modulation` gives them."""
    if modulation == "dbpsk":
        before = np.r_[30, llr[:-1]]
        llr = np.logaddexp(llr, before) - np.logaddexp(0, llr + before)
    return np.clip(llr, -30, 30).astype(np.float32)


def kiss_frames(data):
    """Reads KISS byte by byte, as its definition has it. Only closed frames count."""
    frames, frame, escaped = [], bytearray(), False
    for byte in data:
        if byte == 0xC0:
            if frame:
                assert frame[0] == 0
                frames.append(bytes(frame[1:]))
            frame = bytearray()
        elif escaped:
            frame.append({0xDC: 0xC0, 0xDD: 0xDB}[byte])
        elif byte != 0xDB:
            frame.append(byte)
        escaped = byte == 0xDB
    return frames


def bpsk_audio(levels, es_n0_db, rng):
    """9600 Bd at 12 kHz, sampled at 48 kHz."""
    pulse = np.array(firdes.root_raised_cosine(1, 5, 1, 0.35, 55))
    sent = np.convolve(np.kron(levels, np.eye(5)[0]), pulse / np.linalg.norm(pulse))
    sent *= np.sqrt(2) * np.cos(np.pi / 2 * np.arange(len(sent)) + 1)
    return rng.normal(sent, np.sqrt(0.5 / 10 ** (es_n0_db / 10))) / 4
