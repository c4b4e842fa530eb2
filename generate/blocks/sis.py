# SPDX-License-Identifier: GPL-3.0-or-later
"""The five equalizers of the SIS family."""

from collections.abc import Sequence

from ..layout import Field, Layout
from . import _equalizer as usual
from ._equalizer import TOLD
from ._parts import ADVANCED, DIALOG, modulation

_WEAK_FIRST_PATH = "[0.2, 0.4, 0.8, 0.4]"
_LONGEST_DELAY = (
    "{'qpsk': 5, 'dqpsk': 5, 'pi4-dqpsk': 5, '8psk': 3, 'd8psk': 3, '16qam': 2, '64qam': 1}"
    ".get(str(modulation), delay)"
)


def _fields(default_modulation: str, own: Sequence[Field]) -> list[Field]:
    return [
        *modulation(default_modulation),
        Field("sps", DIALOG, on_face="sps != 1"),
        *own,
        *usual.training(),
        usual.PARTICLES,
        Field("form", ADVANCED),
        Field("gamma", ADVANCED, shown="form == 'max-log'", callback="configure"),
        usual.SEED,
        usual.LAG,
        usual.KNOWN,
    ]


def _told_or_learned(
    method: str, label: str, about: str, taps: str, own: Sequence[Field] = (), *asserts: str
) -> Layout:
    channel = [
        usual.knowledge(
            "taps",
            {"taps": "Taps given", "learn": "Learn by RLS"},
            "To be learned, the taps' power should be near 1 in all. Use training or a "
            "differential modulation then.",
        ),
        usual.taps(taps),
        Field("taps", default="4", when=f"not {TOLD}"),
        usual.noise_variance(),
        Field("forgetting", ADVANCED, when=f"not {TOLD}", callback="configure"),
    ]
    return usual.equalizer(
        method,
        label,
        about,
        _fields("bpsk", [*channel, *own]),
        f"sps * ({usual.WHOLE_SYMBOLS} if {TOLD} else taps)",
        inputs=[usual.set_taps()],
        asserts=[f"not {TOLD} or {usual.TAPS_FIT}", *asserts],
    )


def _blind(method: str, label: str, about: str, *own: Field) -> Layout:
    filters = [
        Field("taps"),
        Field("adaptation"),
        Field("forgetting", DIALOG, shown="adaptation == 'rls'", callback="configure"),
        Field("step", DIALOG, shown="adaptation == 'lms'", callback="configure"),
        Field("forward_taps", ADVANCED),
        Field("delay", ADVANCED, label="Forward Filter Delay"),
    ]
    about += """ It is for an unknown channel that changes slowly, at any input level. Without
        training, the output is late by the delay of the path that the filters lock to."""
    return usual.equalizer(method, label, about, _fields("dbpsk", [*filters, *own]), "taps")


_PREFILTERED = [
    usual.taps(_WEAK_FIRST_PATH, when=""),
    usual.noise_variance(),
    Field("prefilter"),
    Field("prefilter_length", ADVANCED),
]

LAYOUTS = [
    _told_or_learned(
        "sis",
        "SIS",
        """Sequential importance sampling (Ho, 2006): particles draw each symbol at random as its
        first path arrives. It fails when that path is weak; the SIS DFE Equalizer and the Survivor
        Equalizer hold up better.""",
        "[0.8, 0.4, 0.4, 0.2]",
    ),
    _told_or_learned(
        "delayed-sis",
        "Delayed SIS",
        """Sequential importance sampling that draws each symbol after seeing the samples of later
        ones (Ho, 2006), so that a weak first path does no harm.""",
        _WEAK_FIRST_PATH,
        [Field("delay", callback="configure"), Field("weights", ADVANCED)],
        f"delay <= {_LONGEST_DELAY}",
    ),
    usual.equalizer(
        "sis-dfe",
        "SIS DFE",
        "The SIS Equalizer on known taps, behind a minimum-phase prefilter (Ho, 2006).",
        _fields("bpsk", _PREFILTERED),
        f"sps * {usual.WHOLE_SYMBOLS}",
        inputs=[usual.set_taps(shown="")],
        asserts=[usual.TAPS_FIT],
    ),
    _blind(
        "blind-sis-dfe",
        "Blind SIS DFE",
        """A decision feedback equalizer in each particle (Ho, 2006), which takes much longer than
        the Max-Weight DFE Equalizer and does little better.""",
    ),
    _blind(
        "max-weight-dfe",
        "Max-Weight DFE",
        """Particles that share one decision feedback equalizer, which learns from the heaviest of
        them (Ho, 2006).""",
        Field("update_period", ADVANCED, callback="configure"),
    ),
]
