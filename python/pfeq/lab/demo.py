# SPDX-License-Identifier: GPL-3.0-or-later
"""The link of `pfeq demo`, the receivers that it compares, and its picture."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from numpy.typing import NDArray

from ..blocks._equalizer import OUTPUTS
from ..blocks.fading_channel import fading_channel
from ..blocks.survivor_equalizer import survivor_equalizer
from ..io import plotting
from ..methods.stream import equalize
from .ber.decisions import point_bits
from .ber.receivers.stock import RECEIVERS, constant_modulus
from .ber.sliding import wrong_bits
from .ber.trial import Trial

BAUD = 10_000
PATH_POWERS_DB = (0, -2, -5)
SETTLING = 2000
"""Every receiver gets this many symbols to find the channel before its errors count."""
DELAYS = range(-8, 9)
"""The stock equalizer slides between these, and is forgiven that."""


@dataclass(frozen=True)
class Reception:
    name: str
    about: str
    wrong: NDArray[np.bool_]
    """For each bit that counts."""


@dataclass(frozen=True)
class Outcome:
    title: str
    ours: Reception
    stock: Reception
    bound: Reception
    true_taps: NDArray[Any]
    tracked_taps: NDArray[Any]


def _wrong(sent: NDArray[np.uint8], bits: Any, delays: range = range(1)) -> NDArray[np.bool_]:
    return wrong_bits(sent, np.ravel(bits), delays)[SETTLING:]


def _best_stock(sent: NDArray[np.uint8], samples: NDArray[Any]) -> Reception:
    trial, grid = Trial(samples, sent[:, None], {"modulation": "dbpsk"}), RECEIVERS["gr-cma"].tune

    def reception(step: float, delay: int) -> Reception:
        bits = point_bits(constant_modulus(trial, step=step, delay=delay), "dbpsk")
        best = f"{2 * delay + 1} taps, step {step:g}" if delay else "1 tap; more do worse"
        about = f"CMA at its best ({best})"
        return Reception("stock Linear Equalizer", about, _wrong(sent, bits, DELAYS))

    tried = itertools.starmap(reception, itertools.product(grid["step"], grid["delay"]))
    return min(tried, key=lambda each: each.wrong.sum())


def run(symbols: int, snr_db: float, doppler: float, seed: int) -> Outcome:
    """Sends DBPSK through the fading block into the survivor block, then tries the others."""
    sent = np.random.default_rng(seed).integers(0, 2, SETTLING + symbols, np.uint8)
    channel = fading_channel(
        samp_rate=BAUD,
        powers_db=PATH_POWERS_DB,
        doppler=doppler,
        snr_db=snr_db,
        seed=seed,
        true_taps=True,
    )
    equalizer = survivor_equalizer(modulation="dbpsk", baud=BAUD)
    bits, samples = blocks.vector_sink_b(), blocks.vector_sink_c()
    true = blocks.vector_sink_c(channel.tap_count)
    tracked = blocks.vector_sink_c(equalizer.channel_size)
    top = gr.top_block()
    top.connect(
        blocks.vector_source_b(sent.tolist()),
        digital.diff_encoder_bb(2),
        digital.chunks_to_symbols_bc([-1, 1]),
        channel,
        equalizer,
    )
    top.connect(channel, samples)
    top.connect((channel, 1), true)
    top.connect((equalizer, OUTPUTS.index("bits")), bits)
    top.connect((equalizer, OUTPUTS.index("channel")), tracked)
    top.run()

    received = np.array(samples.data(), np.complex64)
    true_taps = np.reshape(true.data(), (len(sent), -1))
    bound = equalize(received, method="viterbi", channel=true_taps, diagnostics=False)
    return Outcome(
        f"DBPSK at {BAUD:,} baud through {len(PATH_POWERS_DB)} fading paths, "
        f"Doppler {doppler:g} Hz, Es/N0 {snr_db:g} dB",
        Reception("pfeq survivor", "told only the modulation", _wrong(sent, bits.data())),
        _best_stock(sent, received),
        Reception("known-channel bound", "Viterbi, told the true taps", _wrong(sent, bound.bits)),
        true_taps[SETTLING:],
        np.reshape(tracked.data(), (len(sent), -1))[SETTLING:],
    )


def _draw_taps(axes: Any, outcome: Outcome, shown: int = 2500) -> None:
    """Magnitudes, since a blind receiver cannot know the sign."""
    true, tracked = np.abs(outcome.true_taps[:shown]), np.abs(outcome.tracked_taps[:shown])
    milliseconds = 1000 * np.arange(len(true)) / BAUD
    for tap, colour in zip(range(true.shape[1]), plotting.COLOURS[::2], strict=False):
        axes.plot(milliseconds, true[:, tap], color=colour, linewidth=5, alpha=0.25)
        axes.plot(milliseconds, tracked[:, tap], color=colour, linewidth=0.8)
    axes.plot([], color="0.2", linewidth=5, alpha=0.25, label="true")
    axes.plot([], color="0.2", linewidth=0.8, label="tracked, with no training")
    axes.set(xlabel="Time (ms)", ylabel="Tap magnitude", xlim=(0, milliseconds[-1]))
    axes.set_ylim(0, 1.2 * true.max())
    axes.set_title("The channel's taps", loc="left", fontsize="medium")
    axes.legend(loc="upper right", ncols=2, frameon=False)


def _draw_errors(axes: Any, outcome: Outcome) -> None:
    blue, red, *_, grey = plotting.COLOURS
    for each, colour in (outcome.stock, red), (outcome.ours, blue), (outcome.bound, grey):
        seconds = np.arange(len(each.wrong)) / BAUD
        label = f"{each.name}: {each.wrong.sum():,}"
        axes.plot(seconds, np.cumsum(each.wrong), color=colour, linewidth=2, label=label)
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlabel="Time (s)", ylabel="Wrong bits so far", xlim=(0, seconds[-1]))
    axes.set_ylim(0, 150 * max(1, outcome.stock.wrong.sum(), outcome.ours.wrong.sum()))
    axes.set_title(f"Errors in {len(seconds):,} bits", loc="left", fontsize="medium")
    axes.legend(loc="upper left", frameon=False, labelspacing=0.2)


def picture(outcome: Outcome) -> Any:
    figure, (taps, errors) = plotting.figure(1, 2, (10, 3.8), gridspec_kw={"width_ratios": (3, 2)})
    figure.suptitle(outcome.title, fontweight="bold")
    _draw_taps(taps, outcome)
    _draw_errors(errors, outcome)
    return figure
