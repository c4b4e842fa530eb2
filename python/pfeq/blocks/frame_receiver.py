# SPDX-License-Identifier: GPL-3.0-or-later
"""The Frame Receiver block."""

import os
import threading
from typing import Any, Unpack

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..core import typed
from ..core.parameters import tag, takes
from ..core.shared import Shared
from ..receivers.frames import (
    CHANNEL_SIZE,
    CHANNEL_STRIDE,
    Frame,
    FrameReceiver,
    FrameSettings,
    Payload,
)
from ..receivers.waveforms import Waveform
from ._ports import Shell

OUTPUTS = ("symbols", "bits", "llr", "channel")
_ITEM_SIZES = [gr.sizeof_gr_complex, 1, gr.sizeof_float, gr.sizeof_gr_complex * CHANNEL_SIZE]
_READINGS = ("time", "carrier", "snr_db", "doppler", "delay_spread", "missing")
_PORTS = ("frames", "payloads")
_PAYLOAD_FACTS = ("time", "carrier", "mode", "intact", "last", "error_rate")
_Packet = tuple[Any, list[bytes]]


class FrameBlockSettings(FrameSettings):
    real_input = Shared.real_input
    decode = FrameSettings.decode.but(True)
    length_tag = tag("packet_len")
    """The key of the tag that gives each frame's length."""


class frame_receiver(Shell):
    """Finds frames in a radio's samples, and gives out their data.

    It takes the parameters of `pfeq.frames.FrameReceiver`, and floats if `real_input`. Any of the
    outputs in `OUTPUTS` may be connected. On each, a frame's first item has the tag `length_tag`,
    and a tag for each reading of the `Frame`. The message port `frames` has the readings and the
    soft bits as a PDU, and `payloads` has the decoded bytes.
    """

    channel_size = CHANNEL_SIZE

    @takes(FrameBlockSettings)
    def __init__(
        self,
        waveform: str | os.PathLike[str] | Waveform,
        samp_rate: float,
        **options: Unpack[typed.FrameBlockSettings],
    ) -> None:
        given = FrameBlockSettings(options)
        own = given.without("real_input", "length_tag", "decode")
        receiver = FrameReceiver(waveform, samp_rate, decode=given.decode, **own)
        self._packets, length_tag = _Packets(receiver, given.real_input), given.length_tag
        self.waveform = self._packets.receiver.waveform
        self.set_carrier(given.carrier)
        lengths = [
            [each.data_symbols, *[each.bits_per_frame] * 2, each.length // CHANNEL_STRIDE + 1]
            for each in self.waveform.every_variant
        ]
        size = self._packets.dtype.itemsize
        longest = np.max(lengths, axis=0).tolist()
        block = _native.PacketBlock(
            "frame_receiver", self._packets, size, _ITEM_SIZES, longest, length_tag, *_PORTS
        )
        super().__init__(block, messages_out=_PORTS)

    def set_carrier(self, carrier: float | None) -> None:
        with self._packets.lock:
            self._packets.receiver.tune(carrier, real=self._packets.real)


class _Packets:
    """What the C++ block calls. It is kept apart so that the two blocks do not own each other."""

    def __init__(self, receiver: FrameReceiver, real: bool) -> None:
        self.receiver, self.real, self.lock = receiver, real, threading.Lock()
        self.dtype = np.dtype(np.float32 if real else np.complex64)

    def __call__(self, samples: bytes, last: bool) -> list[_Packet]:
        with self.lock:
            frames = self.receiver.process(np.frombuffer(samples, self.dtype))
            frames += self.receiver.finish() if last else []
            payloads = [each for each in self.receiver.take_payloads() if each.good]
        return [*map(_packet, frames), *map(_message, payloads)]


def _packet(frame: Frame) -> _Packet:
    about = {name: float(getattr(frame, name)) for name in _READINGS}
    named = about | ({"variant": frame.variant} if frame.variant else {})
    pdu = pmt.cons(pmt.to_pmt(named), pmt.init_f32vector(len(frame.llr), frame.llr.tolist()))
    return pdu, [getattr(frame, name).tobytes() for name in OUTPUTS]


def _message(payload: Payload) -> _Packet:
    about = pmt.to_pmt({name: getattr(payload, name) for name in _PAYLOAD_FACTS})
    return pmt.cons(about, pmt.init_u8vector(len(payload.data), list(payload.data))), []
