#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds our soft bits to one of gr-satellites' deframers, and prints the frames in hexadecimal.

    pfeq equalize pass.wav --baud 9k6 --modulation bpsk --carrier 12k --llr pass.f32
    other_protocols.py pass.f32 ccsds_concatenated frame_size=223 precoding=differential

Each NAME=VALUE is an argument of the deframer. Give the modulation that leaves the differential
decoding to one side only: bpsk if the deframer does it, and dbpsk if it does not.
"""

import argparse
import ast
import os
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

# gr-satellites can upload what it decodes. Its deframers never do, and this makes sure.
os.environ["GR_SATELLITES_SUBMIT_TLM"] = "0"
from satellites.components import deframers

# gr-satellites 4.4, as in Debian 12, looks for these where GNU Radio 3.9 had them.
blocks.byte_t, blocks.float_t = gr.types.byte_t, gr.types.float_t

gr.logging().set_default_level(gr.log_levels.err)  # Its chatter would go between the frames.

BUFFERED = 300_000
"""More soft bits than a deframer's buffers hold."""
SURE = 8.0
"""Its decoders take a sure bit to be about 1 or -1. One this large is wrong once in 3,000."""


def frames(llr: np.ndarray, name: str, settings: dict[str, Any]) -> list[bytes]:
    # A flowgraph that ends by itself drops the messages that are still on their way.
    padded = np.pad(llr / SURE, (0, 1))
    source, silence = blocks.vector_source_f(padded), blocks.null_source(gr.sizeof_float)
    both = blocks.stream_mux(gr.sizeof_float, [len(padded), 2**31 - 1])
    deframer = getattr(deframers, f"{name}_deframer")(**settings)
    top, sink = gr.top_block(), blocks.message_debug()
    top.connect(source, both, deframer)
    top.connect(silence, (both, 1))
    top.msg_connect(deframer, "out", sink, "store")
    top.start()
    seen = -1
    while both.nitems_written(0) < len(llr) + BUFFERED or seen < sink.num_messages():
        seen = sink.num_messages()
        time.sleep(0.2)
    top.stop()
    top.wait()
    pdus = map(sink.get_message, range(sink.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]


def setting(text: str) -> tuple[str, Any]:
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def main() -> None:
    names = [x.removesuffix("_deframer") for x in dir(deframers) if x.endswith("_deframer")]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("llr", type=argparse.FileType("rb"), help="from pfeq equalize --llr, or -")
    parser.add_argument("deframer", choices=names, metavar="DEFRAMER", help=", ".join(names))
    parser.add_argument("settings", nargs="*", type=setting, metavar="NAME=VALUE")
    given = parser.parse_args()
    llr = np.frombuffer(given.llr.read(), np.float32)
    try:
        # Blind, the levels may come out upside down, and only some protocols do not mind.
        upright, inverted = (frames(x, given.deframer, dict(given.settings)) for x in (llr, -llr))
    except (TypeError, ValueError) as error:
        parser.error(str(error))
    for frame in upright + [each for each in inverted if each not in upright]:
        print(frame.hex())


if __name__ == "__main__":
    main()
