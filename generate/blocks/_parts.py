# SPDX-License-Identifier: GPL-3.0-or-later
"""Fields and ports that several blocks have."""

from collections.abc import Sequence

from gnuradio.pfeq import MODULATIONS

from ..layout import Field, Place, Port

FACE, DIALOG, ADVANCED = Place
SAMPLES = Port(optional=False)
REAL_OR_COMPLEX = Port(dtype="type", optional=False)
SYMBOLS, BITS, LLR = Port("symbols"), Port("bits", "byte"), Port("llr", "float")
INPUT_TYPE = Field(
    "type",
    DIALOG,
    "real_input",
    default="complex",
    dtype="enum",
    options={"complex": "Complex (I/Q)", "float": "Float (audio)"},
    code="${type == 'float'}",
    help="Complex samples, or real ones as from a sound card.",
)
MORE = Field(
    "more", ADVANCED, "", default="{}", code="**{}", help="Any other of pfeq.equalize, as a dict."
)
IS_A_CONSTELLATION = "modulation != 'object' or hasattr(constellation, 'points')"


def modulation(default: str = "dbpsk", names: Sequence[str] = MODULATIONS) -> list[Field]:
    """The menu, and what its last option needs."""
    options = {name: name.upper() for name in names} | {"object": "Constellation object"}
    chosen = "modulation == 'object'"
    return [
        Field("modulation", default=default, dtype="enum", options=options, passed=f"not {chosen}"),
        Field("constellation", keyword="", default="None", when=chosen, code="modulation={}"),
        Field("differential", default=str(default.startswith("d")), when=chosen),
    ]


def switch(name: str, help: str, label: str = "") -> Field:
    """One that shows more outputs."""
    options = {"False": "Hide", "True": "Show"}
    return Field(
        name, ADVANCED, "", label=label, default="False", dtype="bool", options=options, help=help
    )
