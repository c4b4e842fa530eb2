# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's adaptive equalizers, and ours with a Kalman filter in each particle."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import digital
from numpy.typing import NDArray

from ...ber.sliding import wrong_bits
from .. import Case, Settings, Trial, flowgraph
from .._equalizers import Signal, method_case, signal

SYMBOLS = 1_000_000
FORWARD_TAPS, FEEDBACK_TAPS = 7, 2
STEPS = (0.001, 0.003, 0.01, 0.03, 0.1)


def _algorithm(step: float) -> Any:
    """Blind, LMS does worse in the linear equalizer, and in the DFE locks on to its own output."""
    return digital.adaptive_algorithm_cma(digital.constellation_bpsk().base(), step, 1).base()


def _cma(step: float) -> Any:
    return digital.linear_equalizer(FORWARD_TAPS, 1, _algorithm(step))


def _dfe(step: float) -> Any:
    return digital.decision_feedback_equalizer(FORWARD_TAPS, FEEDBACK_TAPS, 1, _algorithm(step))


def _error_rate(link: Signal, symbols: NDArray[np.complex128]) -> float:
    """With differential detection, and at the filter's best delay in each stretch."""
    with np.errstate(all="ignore"):  # Too large a step diverges.
        bits = (symbols * np.roll(symbols, 1).conj()).real < 0
    wrong = wrong_bits(link.bits[: len(bits)], bits, range(FORWARD_TAPS + 1))
    return float(np.mean(wrong[len(wrong) // 20 :]))


def _stock(make: Callable[[float], Any]) -> Callable[[Settings], Trial]:
    def prepare(settings: Settings) -> Trial:
        count = settings.size(SYMBOLS)
        link = signal(count)
        start = link.samples[: count // 5]
        step = min(STEPS, key=lambda x: _error_rate(link, flowgraph.output_of(make(x), start)))
        return flowgraph.trial(
            lambda: make(step),
            link.samples,
            count=count,
            error_rate=lambda symbols: _error_rate(link, symbols),
        )

    return prepare


CASES = [
    Case("stock-cma", "GNU Radio's Linear Equalizer, 7 taps, CMA", _stock(_cma)),
    Case("stock-dfe", "GNU Radio's DFE, 7 + 2 taps, CMA", _stock(_dfe), "stock-cma"),
    method_case(
        "survivor", "DBPSK, 2 taps, 8 particles, model given", symbols=SYMBOLS, particles=8
    ),
    method_case("survivor-16", "the same with 16 particles, the default", symbols=SYMBOLS),
    method_case("survivor-self-tuning", "16 particles, told nothing", symbols=SYMBOLS, told=()),
    method_case(
        "survivor-self-tuning-8",
        "8 particles, told nothing",
        symbols=SYMBOLS,
        told=(),
        particles=8,
    ),
    method_case(
        "survivor-heavy-tailed",
        "model given, allowing for impulses",
        symbols=SYMBOLS // 2,
        heavy_tailed=True,
    ),
    method_case(
        "survivor-dqpsk",
        "DQPSK, 4 taps, 2 samples a symbol, 16 particles",
        modulation="dqpsk",
        taps=4,
        sps=2,
    ),
    method_case("mixture-kalman", "DBPSK, 2 taps, 100 particles", method="mixture-kalman"),
]
