# SPDX-License-Identifier: GPL-3.0-or-later
"""What the layouts of the equalizers share."""

from collections.abc import Sequence

from gnuradio.pfeq import methods
from gnuradio.pfeq.blocks._equalizer import EqualizerBlockSettings

from ..layout import Field, Group, Layout, Place, Port
from ._parts import (
    ADVANCED,
    BITS,
    DIALOG,
    FACE,
    IS_A_CONSTELLATION,
    LLR,
    MORE,
    SAMPLES,
    SYMBOLS,
    switch,
)

TOLD = "knowledge == 'taps'"
WHOLE_SYMBOLS = "-(-len(channel) // sps)"
"""How many the given taps span."""
TAPS_FIT = "1 <= len(channel) <= 32 * sps"
PARTICLES = Field("particles", callback="configure")
LAG = Field("lag", ADVANCED, callback="configure")
SEED, KNOWN = Field("seed", ADVANCED), Field("known", ADVANCED)
OUTPUTS = """
    It gives one symbol for every Samples per Symbol. Connect any of the outputs: symbols (posterior
    means), bits (one a byte) and llr (soft bits, log P(1)/P(0), as the FEC decoders read them)."""
DIAGNOSTICS = switch(
    "diagnostics",
    "The impulse response, the effective number of particles, and each symbol's log-likelihood.",
)


def knowledge(default: str, options: dict[str, str], help: str) -> Field:
    return Field("knowledge", keyword="", default=default, options=options, help=help)


def taps(default: str, when: str = TOLD) -> Field:
    note = "A c32vector of the same length at set_taps replaces them while the flowgraph runs."
    text = "The known impulse response, `sps` taps to a symbol."
    return Field("channel", default=default, when=when, callback="configure", help=text, note=note)


def noise_variance(when: str = "") -> Field:
    return Field("noise_variance", default="0.01", when=when, callback="configure")


def training(place: Place = DIALOG) -> list[Field]:
    return [
        Field("training", place),
        Field(
            "training_tag",
            FACE if place is DIALOG else place,
            default="corr_est",
            shown="len(training)",
            code="{} if len((${training})) else ''",
            note="Give a Correlation Estimator a Tag Marking Delay of 1.",
        ),
    ]


def diagnostic_ports(channel_size: str) -> list[Port]:
    return [
        Port("channel", vlen=channel_size, shown="diagnostics"),
        Port("size", "float", "diagnostics"),
        Port("evidence", "float", "diagnostics"),
    ]


def set_taps(shown: str = TOLD) -> Port:
    return Port("set_taps", "message", shown)


def equalizer(
    method: str,
    label: str,
    about: str,
    fields: Sequence[Field],
    channel_size: str,
    *,
    group: Group = Group.PAPERS,
    inputs: Sequence[Port] = (),
    outputs: Sequence[Port] = (),
    asserts: Sequence[str] = (),
) -> Layout:
    """The block of one method. `inputs` and `outputs` follow the usual ones."""
    return Layout(
        f"{method.replace('-', '_')}_equalizer",
        f"{label} Equalizer",
        group,
        [EqualizerBlockSettings, vars(methods.builders()[method])["settings"]],
        [*fields, MORE, DIAGNOSTICS],
        [SAMPLES, *inputs],
        [SYMBOLS, BITS, LLR, *diagnostic_ports(channel_size), *outputs],
        f"{about}\n{OUTPUTS}",
        [IS_A_CONSTELLATION, *asserts, "isinstance(more, dict)"],
    )
