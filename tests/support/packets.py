# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet radio, decoded by GNU Radio's own blocks."""

import numpy as np
import pmt
from gnuradio import blocks, digital, gr


def hdlc_frames(bits):
    """The frames with a good checksum in DBPSK's bits, which are NRZI's inverted."""
    padded = np.pad(1 - bits, (0, 50000))  # The deframer leaves the end of its input unread.
    top, frames = gr.top_block(), blocks.message_debug()
    deframer = digital.hdlc_deframer_bp(10, 500)
    top.connect(blocks.vector_source_b(padded), digital.descrambler_bb(0x21, 0, 16), deframer)
    top.msg_connect(deframer, "out", frames, "store")
    top.run()
    messages = map(frames.get_message, range(frames.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]
