# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-gsm's receiver and decoder, to compare with. gr-gsm is optional."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccf, firdes
from numpy.typing import NDArray

from ...core.errors import InputError
from ...io.outputs import stderr_silenced
from .standard import SAMPLE_RATE, SPS, BurstType

Slot = tuple[int, int]
"""A frame number and a timeslot."""
_HEADER = 16
STOCK_CUTOFF, _TRANSITION = 125e3, 5e3


def gr_gsm() -> Any:
    try:
        with stderr_silenced():  # It loads every radio's driver, and some announce themselves.
            from gnuradio import gsm
    except ImportError:
        raise InputError("this comparison needs gr-gsm: sudo apt install gr-gsm") from None
    return gsm


def payloads(store: Any) -> list[bytes]:
    """The bytes of each message in a Message Debug block."""
    messages = (store.get_message(index) for index in range(store.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def _frame_number(packet: bytes) -> int:
    return int.from_bytes(packet[8:12], "big")


def normal_bursts(store: Any) -> dict[Slot, NDArray[np.uint8]]:
    """The bits of those that a Message Debug block has stored from a C0 port."""
    return {
        (_frame_number(packet), packet[3]): np.frombuffer(packet[_HEADER:], np.uint8)
        for packet in payloads(store)
        if packet[12] == BurstType.NORMAL
    }


def decode(
    samples: NDArray[np.complex64], receiver: Any = None, cutoff: float = STOCK_CUTOFF
) -> tuple[dict[Slot, NDArray[np.uint8]], dict[int, bytes]]:
    """The normal bursts and the control blocks that gr-gsm's chain finds at SAMPLE_RATE.

    `receiver` takes the place of gr-gsm's own, and `cutoff` is that of the filter before it.
    """
    gsm = gr_gsm()
    graph = gr.top_block()
    receiver = receiver or gsm.receiver(SPS, [0], [])
    # At this rate gr-gsm's input adaptor is only this filter. The adaptor itself never frees its
    # buffers, and a few hundred runs would use up the machine's shared memory.
    adaptor = fir_filter_ccf(1, firdes.low_pass(1, SAMPLE_RATE, cutoff, _TRANSITION))
    demapper, decoder = gsm.gsm_bcch_ccch_demapper(0), gsm.control_channels_decoder()
    bursts, decoded = blocks.message_debug(), blocks.message_debug()
    # The padding pushes the last burst through the filters.
    graph.connect(blocks.vector_source_c(np.pad(samples, (0, 2000)).tolist()), adaptor, receiver)
    graph.msg_connect(receiver, "C0", bursts, "store")
    graph.msg_connect(receiver, "C0", demapper, "bursts")
    graph.msg_connect(demapper, "bursts", decoder, "bursts")
    graph.msg_connect(decoder, "msgs", decoded, "store")
    graph.run()
    graph.disconnect_all()
    return (
        normal_bursts(bursts),
        {_frame_number(packet): packet[_HEADER:] for packet in payloads(decoded)},
    )
