# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals as a radio delivers them, made by GNU Radio's own blocks, and their scoring."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, channels, digital, gr
from gnuradio import filter as gr_filter
from numpy.typing import NDArray

SPS = 4
ROLLOFF = 0.35
CONSTELLATIONS = {
    "dbpsk": digital.constellation_bpsk,
    "dqpsk": digital.constellation_dqpsk,
    "d8psk": lambda: digital.psk_constellation(8),
}


def transmit(
    seed: int,
    symbols: int,
    modulation: str = "dqpsk",
    *,
    delays: Sequence[float] | None = None,
    doppler: float = 0.002,
    ppm: float = 0.0,
) -> tuple[NDArray[np.uint8], NDArray[np.complex64]]:
    """The bits, and their noiseless signal at SPS samples a symbol and unit power.

    `delays` are those of equal Rayleigh paths, in symbols, and `doppler` is in baud rates.
    """
    constellation = CONSTELLATIONS[modulation]()
    rng = np.random.default_rng(seed)
    data = rng.integers(0, 256, symbols * constellation.bits_per_symbol() // 8, np.uint8)
    chain = [
        blocks.vector_source_b(data.tolist()),
        digital.generic_mod(constellation, True, SPS, True, ROLLOFF),
    ]
    if delays:
        places = [2 + SPS * delay for delay in delays]
        chain.append(
            channels.selective_fading_model(
                8, doppler / SPS, False, 0, seed, places, [1] * len(places), int(places[-1]) + 5
            )
        )
    if ppm:
        chain.append(gr_filter.mmse_resampler_cc(0, 1 + ppm * 1e-6))
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(*chain, sink)
    top.run()
    signal = np.array(sink.data(), np.complex64)
    return np.unpackbits(data), signal / np.sqrt(np.mean(np.abs(signal) ** 2))


def impair(
    seed: int,
    signal: NDArray[np.complex64],
    es_n0_db: float,
    offset: float = 0.0,
    final_offset: float | None = None,
) -> NDArray[np.complex64]:
    """Noise, and a carrier offset in baud rates that may drift."""
    offsets = np.linspace(offset, offset if final_offset is None else final_offset, len(signal))
    noise = np.random.default_rng(seed).standard_normal(2 * len(signal)).view(complex)
    turned = signal * np.exp(2j * np.pi * np.cumsum(offsets) / SPS)
    return (turned + noise * np.sqrt(SPS / 2 / 10 ** (es_n0_db / 10))).astype(np.complex64)


@dataclass(frozen=True)
class Score:
    wrong: NDArray[np.bool_]
    """For each bit received."""
    slips: int


def score(
    received: NDArray[np.uint8], sent: NDArray[np.uint8], stretch: int = 1000, reach: int = 200
) -> Score:
    """Aligns each stretch of bits with those sent, and counts the changes of alignment."""
    wrong, slips, lag = [], 0, None
    padded = np.pad(2.0 * sent - 1, (reach, len(received) + reach))
    for start in range(0, min(len(received), len(sent)) - stretch + 1, stretch):
        piece = 2.0 * received[start : start + stretch] - 1
        around = padded[start : start + stretch + 2 * reach]
        agreement = np.correlate(around, piece)
        best = int(np.argmax(agreement))
        if agreement[best] > 0.4 * stretch and best != lag:
            slips += lag is not None
            lag = best
        wrong.append(piece * around[(reach if lag is None else lag) :][:stretch] < 0)
    return Score(np.concatenate(wrong), slips)
