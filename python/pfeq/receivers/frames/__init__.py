# SPDX-License-Identifier: GPL-3.0-or-later
"""Receiving frames of a known waveform, with nothing known about the channel."""

import dataclasses
import os
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...core import typed
from ...core._blas import one_blas_thread
from ...core.errors import InputError, number
from ...core.parameters import Settings, real, takes
from ...core.shared import Shared
from .. import waveforms
from ..frontend import OversampledReceiver, as_samples
from ._modes import REACH
from ._span import STRIDE
from ._trains import Trains
from .frame import Frame

__all__ = ["CHANNEL_SIZE", "CHANNEL_STRIDE", "Frame", "FrameReceiver", "receive"]

CHANNEL_SIZE, CHANNEL_STRIDE = 2 * REACH + 1, STRIDE
"""The columns of `Frame.channel`, and the symbols from one of its rows to the next."""
_PIECE = 1 << 16


class FrameSettings(Settings):
    carrier = Shared.carrier.but(None)
    """The middle of the signal in the input. By default 0 for I/Q, and the waveform's for audio."""
    rolloff = Shared.rolloff.but(None, low=0.05)
    """In place of the waveform's."""
    max_offset = real(None, 0)
    """How far from `carrier` to search: by default a tenth of the baud rate, at most a quarter."""
    particles = Shared.particles.but(None)
    """The survivors of the search, by default 16."""


class FrameReceiver:
    """Finds frames in a radio's samples, real or complex, and equalizes them.

    The frames do not depend on how the input is cut, and memory does not grow with it.

    waveform: one of `waveforms.names()`, the path of a waveform file, or a Waveform.
    samp_rate: in hertz.
    """

    @takes(FrameSettings)
    def __init__(
        self,
        waveform: str | os.PathLike[str] | waveforms.Waveform,
        samp_rate: float,
        **options: Unpack[typed.FrameSettings],
    ) -> None:
        given, self.waveform = FrameSettings(options), waveforms.load(waveform)
        if given.rolloff is not None:
            self.waveform = dataclasses.replace(self.waveform, rolloff=given.rolloff)
        baud, max_offset = self.waveform.baud, given.max_offset
        self._carrier, self._particles = given.carrier, given.particles or 16
        self._max_offset = number(
            "max_offset", baud / 10 if max_offset is None else max_offset, 0, baud / 4
        )
        self._frontend = OversampledReceiver(
            samp_rate,
            baud,
            carrier=given.carrier or 0.0,
            filter="lowpass",
            passband=baud * (1 + self.waveform.rolloff) + 2 * self._max_offset,
        )
        self._trains: Trains | None = None

    def tune(self, carrier: float | None, *, real: bool = False) -> None:
        """Changes `carrier` from the next sample on, and checks it against the kind of samples."""
        hertz = carrier
        if hertz is None:
            hertz = self.waveform.carrier if real else 0.0
        if hertz is None or (real and abs(number("carrier", hertz)) < 0.4 * self.waveform.baud):
            raise InputError(
                "real samples cannot hold a signal around 0 Hz; give the carrier, which is the "
                "middle of the signal's spectrum"
            )
        self._frontend.carrier, self._carrier = hertz, carrier
        if self._trains:
            self._trains.stream.carrier = hertz

    def _start(self, real: bool) -> Trains:
        self.tune(self._carrier, real=real)
        trains = Trains(self.waveform, self._frontend.carrier, self._max_offset, self._particles)
        self._running = trains.run()
        return trains

    @one_blas_thread()
    def process(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next samples, any number of them, and returns the frames that are ready."""
        array = as_samples(samples)
        if not len(array):
            return []
        trains = self._trains = self._trains or self._start(real=not np.iscomplexobj(array))
        for first in range(0, len(array), _PIECE):
            trains.stream.append(self._frontend.process(array[first : first + _PIECE]))
            next(self._running)
        frames, trains.frames = trains.frames, []
        return frames

    @one_blas_thread()
    def finish(self) -> list[Frame]:
        """Ends the stream, and returns the frames that are left. The next sample starts anew."""
        trains, self._trains = self._trains, None
        if trains is None:
            return []
        trains.stream.append(self._frontend.finish())
        trains.stream.finished = True
        next(self._running, None)
        return trains.frames


@takes(FrameSettings)
def receive(
    samples: ArrayLike,
    waveform: str | os.PathLike[str] | waveforms.Waveform,
    samp_rate: float,
    **options: Unpack[typed.FrameSettings],
) -> list[Frame]:
    """`FrameReceiver` on a whole array."""
    receiver = FrameReceiver(waveform, samp_rate, **options)
    return receiver.process(samples) + receiver.finish()
