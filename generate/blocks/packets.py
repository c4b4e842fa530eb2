# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes soft bits."""

from gnuradio.pfeq.receivers.packets import BINARY_MODULATIONS, DeframerSettings

from ..layout import Field, Group, Layout, Port
from ._parts import DIALOG

LAYOUTS = [
    Layout(
        "deframer",
        "AX.25 Deframer",
        Group.RECEIVERS,
        [DeframerSettings],
        [
            Field("framing", default="ax25-g3ruh"),
            Field("modulation", options={name: name.upper() for name in BINARY_MODULATIONS}),
            Field("mend", DIALOG),
        ],
        [Port("llr", "float", optional=False)],
        [Port("frames", "message")],
        """Soft bits, log P(1)/P(0), in; frames whose checksum is right out, as PDUs. It undoes
        NRZI, the scrambler and HDLC, and mends frames that have a few doubtful symbols. A PDU's
        dictionary has start and end, which count soft bits, and mended.""",
    )
]
