# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Equalizer."""

from dataclasses import replace

from gnuradio.pfeq.blocks.mimo_equalizer import MimoBlockSettings
from gnuradio.pfeq.methods.mimo import MimoSurvivorSettings

from ..companion import nested_list
from ..layout import Field, Group, Layout, Port
from . import _equalizer as usual
from ._parts import (
    ADVANCED,
    BITS,
    DIALOG,
    IS_A_CONSTELLATION,
    LLR,
    MORE,
    SAMPLES,
    SYMBOLS,
    modulation,
)

_TOLD = "method == 'viterbi'"
_ROWS = "A row for each symbol period, with a column for each transmitter."


def _is_given(name: str) -> str:
    return f"(len({name}) if hasattr({name}, '__len__') else {name})"


_FIELDS = [
    Field("method"),
    Field("transmitters", default="1"),
    Field("receivers"),
    *modulation(),
    Field("sps", DIALOG),
    Field("taps", default="2", when=f"not {_TOLD}", note="It counts from the tag."),
    Field(
        "channel",
        default="[[[1, 0.5]], [[0.5, 1j]]]",
        dtype="raw",
        when=_TOLD,
        help="Fixed and known, as [receiver][transmitter][tap].",
    ),
    Field(
        "training",
        DIALOG,
        dtype="raw",
        label="Training Sequences",
        help=f"{_ROWS} Each needs its own, about 4 * `transmitters` * `taps` long.",
    ),
    Field(
        "training_tag",
        default="corr_est",
        shown=_is_given("training"),
        code=f"{{}} if len({nested_list('training')}) else ''",
    ),
    Field("particles", when=f"not {_TOLD}", note="Give RLS and LMS sampling 100."),
    Field(
        "shown",
        DIALOG,
        "",
        label="Outputs",
        default="symbols",
        options={"symbols": "Symbols", "bits": "Bits", "llr": "Soft bits", "all": "All three"},
        help="Posterior means, bits (one a byte) or soft bits (log P(1)/P(0)). Any may stay open.",
    ),
    Field("baud", ADVANCED),
    Field("known", ADVANCED, dtype="raw", label="Pilot Frames"),
    Field("seed", ADVANCED, shown="str(method).startswith('mimo')"),
    MORE,
    usual.DIAGNOSTICS,
]
_SPAN = f"(-(-len(channel[0][0]) // sps) if {_TOLD} else taps)"

LAYOUTS = [
    Layout(
        "mimo_equalizer",
        "MIMO Equalizer",
        Group.MIMO,
        [MimoBlockSettings, MimoSurvivorSettings],
        _FIELDS,
        [replace(SAMPLES, count="receivers")],
        [
            *(
                replace(port, count="transmitters", shown=f"shown in ('{port.name}', 'all')")
                for port in (SYMBOLS, BITS, LLR)
            ),
            *usual.diagnostic_ports(f"receivers * transmitters * sps * {_SPAN}"),
            Port("estimate", "message", f"not {_TOLD}"),
        ],
        """Separates transmitters that send at once, heard by several receivers through fading
        multipath. It has an input for each receiver, and outputs for each transmitter. The inputs
        must be aligned sample by sample.

        One transmitter is diversity reception, which works blind with a differential modulation.
        Several can be told apart only by known symbols. The noise, the speed of the fading and the
        taps' powers are learned, and reported at the estimate port.""",
        [
            IS_A_CONSTELLATION,
            "receivers * sps <= 16",
            "transmitters * taps <= 32",
            f"transmitters == 1 or {_TOLD} or {_is_given('training')} or {_is_given('known')} "
            "or 'channel' in more",
            f"not {_TOLD} or (len(channel) == receivers and len(channel[0]) == transmitters)",
            "isinstance(more, dict)",
        ],
    )
]
