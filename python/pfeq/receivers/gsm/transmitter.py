# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated broadcast carrier, for examples and measurements."""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import upfirdn
from scipy.special import ndtr

from ... import _native
from ...core.errors import InputError, whole_number
from ...core.modulation import modulate as map_bits
from ...core.parameters import takes
from . import coding
from .control import BLOCK_STARTS, BROADCAST_START
from .standard import (
    BURST_SYMBOLS,
    DATA,
    HYPERFRAME,
    MULTIFRAME,
    SLOT_SAMPLES,
    SPS,
    TIMESLOTS,
    TRAINING,
    training_bits,
)

Bits = NDArray[np.uint8]
GUARD = 4
"""Symbols from the start of a timeslot to the middle of its burst's first symbol."""
_SYNC_TRAINING = 0xB962040F2D45761B
# Where TS 44.018, 9.1.30 puts the bits of BSIC, T1, T2 and T3', most significant first.
_SYNC_PLACES = [*range(7, -1, -1), *range(15, 7, -1), *range(23, 15, -1), 24]
# The header, the cell's identity, its location area, and ordinary settings (TS 44.018, 9.1.35).
_SYSTEM_INFORMATION_3 = bytes.fromhex("49061b 0003 00f1100002 c80200 17 6500 e50000 2b2b2b2b")
_EMPTY_PAGING = bytes.fromhex("150621000100").ljust(coding.BLOCK_BYTES, b"+")


def _bits(value: int, count: int) -> Bits:
    return np.array([value >> place & 1 for place in reversed(range(count))], np.uint8)


def normal_burst(data: Bits, sequence: int) -> Bits:
    """The burst that carries 116 bits in GMSK, or 348 in 8PSK."""
    if np.shape(data) not in ((116,), (348,)):
        raise InputError("a normal burst carries 116 bits, or 348 in 8PSK")
    known = np.zeros((BURST_SYMBOLS, 1), np.uint8)
    known[TRAINING, 0] = training_bits(sequence)
    burst = known if len(data) == 116 else np.where(known, [0, 0, 1], [1, 1, 1])
    burst[DATA] = np.reshape(data, (116, -1))
    return burst.astype(np.uint8).ravel()


def sync_burst(bsic: int, frame_number: int) -> Bits:
    """TS 45.003, 4.7."""
    times = frame_number // (26 * 51), frame_number % 26, frame_number % 51 // 10
    message = np.zeros(25, np.uint8)
    message[_SYNC_PLACES] = np.concatenate(list(map(_bits, (bsic, *times), (6, 11, 5, 3))))
    remainder = 0
    for bit in [*message.tolist(), *[0] * 10]:
        remainder = remainder << 1 | bit
        remainder ^= 0b101_0111_0101 * (remainder >> 10)
    protected = np.r_[message, 1 - _bits(remainder, 10)]
    streams = [np.convolve(protected, taps) % 2 for taps in ([1, 0, 0, 1, 1], [1, 1, 0, 1, 1])]
    coded, tail = np.transpose(streams).ravel(), [0, 0, 0]
    return np.r_[tail, coded[:39], _bits(_SYNC_TRAINING, 64), coded[39:], tail].astype(np.uint8)


def _phase_pulse(t: NDArray[Any]) -> NDArray[np.float64]:
    """The share of its quarter turn that a GMSK symbol has made, `t` symbols after its middle."""
    sigma = np.sqrt(np.log(2)) / (2 * np.pi * 0.3)

    def ramp(x: NDArray[np.float64]) -> NDArray[np.float64]:
        return x * ndtr(x / sigma) + sigma * np.exp(-0.5 * (x / sigma) ** 2) / np.sqrt(2 * np.pi)

    return ramp(t + 0.5) - ramp(t - 0.5)


@functools.cache
def linearised_pulse() -> NDArray[np.float64]:
    """Laurent's main pulse C0 (TS 45.004, 3.5), five symbols long, at 4 samples a symbol."""
    t = np.arange(5 * SPS + 1) / SPS + np.arange(4.0)[:, None]
    rising, falling = np.pi / 2 * _phase_pulse(t - 2), np.pi / 2 * (1 - _phase_pulse(t - 6))
    return np.prod(np.sin(np.where(t <= 4, rising, falling)), axis=0)


@functools.cache
def _frequency_pulse() -> NDArray[np.float64]:
    # A symbol's phase is reached half a symbol after the middle of its turn.
    return np.diff(_phase_pulse(np.arange(-3 * SPS - 1, 2 * SPS + 1) / SPS + 0.5))


def modulate(burst: Bits) -> NDArray[np.complex64]:
    """One timeslot at 4 samples a symbol and unit power, from 148 bits or 444.

    The guard periods hold ones, at full power as on a broadcast carrier.
    """
    width, margin = len(burst) // BURST_SYMBOLS, GUARD + 4
    bits = np.pad(burst, (margin + 2) * width, constant_values=1).astype(int)
    if width == 1:
        turns = 1.0 - 2 * (bits ^ np.r_[1, bits[:-1]])
        wave = np.exp(0.5j * np.pi * np.cumsum(upfirdn(_frequency_pulse(), turns, SPS)))
        delay = 3 * SPS
    else:
        symbols = map_bits(bits, _native.gsm.psk8_alphabet())
        rotated = symbols * np.exp(3j * np.pi / 8 * np.arange(len(symbols)))
        pulse = linearised_pulse()
        wave = upfirdn(pulse * np.sqrt(SPS / np.sum(pulse**2)), rotated, SPS)
        delay = len(pulse) // 2
    first = (margin + 2 - GUARD) * SPS + delay
    return wave[first : first + SLOT_SAMPLES].astype(np.complex64)


def broadcast_bursts(
    frames: int,
    rng: np.random.Generator,
    *,
    bsic: int = 0,
    first_frame: int = 0,
    edge_timeslots: Collection[int] = (),
    blocks: Mapping[int, bytes] | None = None,
) -> list[Bits]:
    """Every timeslot's bits: frequency and synchronisation bursts, and else random data.

    `blocks` puts control blocks into timeslot 0, each under its first frame's number.
    """
    bsic = whole_number("bsic", bsic, 0, 63)
    control = {
        start + place: bits
        for start, data in (blocks or {}).items()
        for place, bits in enumerate(coding.encode_block(data))
    }
    bursts: list[NDArray[np.uint8]] = []
    for slot in range(whole_number("frames", frames, 1, 10**5) * TIMESLOTS):
        frame_number, timeslot = (first_frame + slot // TIMESLOTS) % HYPERFRAME, slot % TIMESLOTS
        place = frame_number % MULTIFRAME
        if timeslot == 0 and place % 10 == 0 and place < 50:
            bursts.append(np.zeros(BURST_SYMBOLS, np.uint8))
        elif timeslot == 0 and place % 10 == 1:
            bursts.append(sync_burst(bsic, frame_number))
        elif timeslot == 0 and frame_number in control:
            bursts.append(normal_burst(control[frame_number], bsic % 8))
        else:
            data = rng.integers(0, 2, 348 if timeslot in edge_timeslots else 116, np.uint8)
            bursts.append(normal_burst(data, bsic % 8))
    return bursts


def transmit(bursts: Sequence[Bits]) -> NDArray[np.complex64]:
    """The bursts in timeslots back to back."""
    return np.concatenate([modulate(burst) for burst in bursts])


def idle_blocks(frames: int, first_frame: int = 0) -> dict[int, bytes]:
    """The blocks of a cell that pages nobody: test network 001 01, area 2, identity 3."""
    return {
        frame: _SYSTEM_INFORMATION_3 if frame % MULTIFRAME == BROADCAST_START else _EMPTY_PAGING
        for frame in (each % HYPERFRAME for each in range(first_frame, first_frame + frames - 3))
        if frame % MULTIFRAME in BLOCK_STARTS
    }


@takes()
def idle_cell(
    frames: int,
    *,
    seed: int = 0,
    bsic: int = 0,
    first_frame: int = 0,
    edge_timeslots: Collection[int] = (),
) -> NDArray[np.complex64]:
    """A carrier with `idle_blocks`. The keywords are those of `broadcast_bursts`."""
    rng, blocks = np.random.default_rng(seed), idle_blocks(frames, first_frame)
    return transmit(
        broadcast_bursts(
            frames,
            rng,
            bsic=bsic,
            first_frame=first_frame,
            edge_timeslots=edge_timeslots,
            blocks=blocks,
        )
    )
