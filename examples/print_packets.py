#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the packets in the bits of `pfeq equalize --modulation dbpsk --bits FILE`.

For 9600 baud packet radio and satellites: HDLC frames, such as AX.25's, with G3RUH scrambling and
NRZI. GNU Radio's own blocks do the work, and pass only frames whose checksum is right.
"""

import argparse

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

SHORTEST_BYTES, LONGEST_BYTES = 10, 500


def hdlc_frames(bits: np.ndarray) -> list[bytes]:
    # DBPSK reads a turn of the phase as 1, and NRZI as 0.
    nrzi = 1 - bits
    # The deframer leaves the end of its input unread.
    source = blocks.vector_source_b(np.pad(nrzi, (0, 100 * LONGEST_BYTES)))
    descrambler = digital.descrambler_bb(0x21, 0, 16)
    deframer = digital.hdlc_deframer_bp(SHORTEST_BYTES, LONGEST_BYTES)
    top, frames = gr.top_block(), blocks.message_debug()
    top.connect(source, descrambler, deframer)
    top.msg_connect(deframer, "out", frames, "store")
    top.run()
    messages = map(frames.get_message, range(frames.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bits", type=argparse.FileType("rb"), help="one bit a byte, or -")
    packets = hdlc_frames(np.frombuffer(parser.parse_args().bits.read(), np.uint8))
    for packet in packets:
        text = packet.decode("latin-1")
        print(text if text.isascii() and text.isprintable() else packet.hex(" "))
    print(f"{len(packets)} packets have a good checksum")
