# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO methods as the antennas grow in number, and hybrid-rls beside its scalar build."""

from typing import Any

import numpy as np

from ....methods.stream import Equalizer
from ...ber.links.mimo import MimoLink
from .._equalizers import method_case, without_simd
from ..case import Case, Settings, Trial

_TRAINING = 30
_MODEL = ("tap_powers", "ar", "drive_variance", "noise_variance")


def _mimo_case(
    name: str,
    method: str,
    transmitters: int,
    rows: int,
    peer: str | None,
    particles: int | None = None,
) -> Case:
    """The paper's channel at 8 dB, with one more receiver than transmitters."""
    receivers = transmitters + 1
    own = {"particles": particles} if particles else {}
    told = {"survivor": ("taps",), "viterbi": ("channel",)}.get(method, _MODEL)

    def prepare(settings: Settings) -> Trial:
        count = _TRAINING + settings.size(rows)
        link = MimoLink(
            transmitters=transmitters,
            receivers=receivers,
            symbols=count,
            training=_TRAINING,
            tail=0,
            ar=[1 - 1e-5],
            drive_variance=1e-4,
        )
        burst = next(link.transmit(8, np.random.default_rng(1)))
        keywords = burst.given | {fact: burst.facts[fact] for fact in told} | own
        equalizer = Equalizer(method, diagnostics=False, simd=settings.simd, **keywords)

        def run() -> Any:
            return np.concatenate([equalizer.process(burst.samples).bits, equalizer.finish().bits])

        def error_rate(bits: Any) -> float:
            return float(np.mean((bits != burst.bits)[_TRAINING:]))

        return Trial(run, count, error_rate, equalizer.simd_target)

    size = f"{particles} particles" if particles else "told the channel"
    return Case(name, f"BPSK, {transmitters} by {receivers}, 2 taps, {size}", prepare, peer)


_HYBRID = method_case(
    "hybrid-rls",
    "DBPSK, flat fading, 1000 particles, told nothing",
    method="hybrid-rls",
    symbols=8000,
    taps=1,
    told=(),
    peer="hybrid-rls-scalar",
)

CASES = [
    without_simd(_HYBRID, scale=0.25),
    _HYBRID,
    _mimo_case("mimo-rls", "mimo-rls", 2, 5000, None, particles=100),
    _mimo_case("mimo-survivor", "survivor", 2, 5000, "mimo-rls", particles=32),
    _mimo_case("mimo-lms", "mimo-lms", 2, 5000, "mimo-rls", particles=100),
    _mimo_case("mimo-optimal", "mimo-optimal", 2, 5000, "mimo-rls", particles=100),
    _mimo_case("mimo-viterbi", "viterbi", 2, 5000, "mimo-rls"),
    *(
        _mimo_case(f"{name}-{count}", method, count, rows // count**2, name, particles=particles)
        for name, method, rows, particles in [
            ("mimo-survivor", "survivor", 40_000, 32),
            ("mimo-lms", "mimo-lms", 30_000, 100),
            ("mimo-rls", "mimo-rls", 30_000, 100),
            ("mimo-optimal", "mimo-optimal", 6000, 100),
        ]
        for count in (3, 4)
    ),
]
