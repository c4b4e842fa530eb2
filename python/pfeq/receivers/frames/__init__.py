# SPDX-License-Identifier: GPL-3.0-or-later
"""Receiving frames of a known waveform, with nothing known about the channel, and decoding them."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import typed
from ...core.errors import InputError
from ...core.parameters import takes
from .. import waveforms
from ..frontend import as_samples
from ._modes import REACH
from ._receiver import PIECE, DecodeSettings, FrameReceiver, FrameSettings, ModemSettings, Named
from ._span import STRIDE
from ._wide import WideReceiver
from .frame import Frame, Payload

__all__ = [
    "CHANNEL_SIZE",
    "CHANNEL_STRIDE",
    "Frame",
    "FrameReceiver",
    "FrameSettings",
    "ModemSettings",
    "Payload",
    "WideReceiver",
    "decode",
    "encode",
    "receive",
]

CHANNEL_SIZE, CHANNEL_STRIDE = 2 * REACH + 1, STRIDE
"""The columns of `Frame.channel`, and the symbols from one of its rows to the next."""


@takes(FrameSettings)
def receive(
    samples: ArrayLike, waveform: Named, samp_rate: float, **options: Unpack[typed.FrameSettings]
) -> list[Frame]:
    """`FrameReceiver` on a whole array."""
    receiver = FrameReceiver(waveform, samp_rate, **options)
    return receiver.process(samples) + receiver.finish()


@takes(DecodeSettings)
def decode(
    samples: ArrayLike, waveform: Named, samp_rate: float, **options: Unpack[typed.DecodeSettings]
) -> list[Payload]:
    """The payloads in a whole array."""
    receiver, array = (
        FrameReceiver(waveform, samp_rate, decode=True, **options),
        as_samples(samples),
    )
    receiver.waveform.check_coded()
    for first in range(0, len(array), PIECE):  # So that the frames do not pile up.
        receiver.process(array[first : first + PIECE])
    receiver.finish()
    return receiver.take_payloads()


@takes(ModemSettings)
def encode(
    data: bytes,
    waveform: Named,
    samp_rate: float,
    *,
    carrier: float = 0.0,
    **options: Unpack[typed.ModemSettings],
) -> NDArray[np.complex64]:
    """What a modem sends for `data`, as complex samples of power 1. Audio is their real part."""
    given, shape = ModemSettings(options), waveforms.load(waveform)
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError("data must be bytes; encode text first, as in text.encode()")
    symbols = shape.encode(bytes(data), given.mode or None, given.characters or None)
    return shape.shape(symbols.conj() if given.sideband == "lower" else symbols, samp_rate, carrier)
