# SPDX-License-Identifier: GPL-3.0-or-later
"""One signal, from a radio's samples to frames and payloads."""

import dataclasses
import os
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...core import typed
from ...core._blas import one_blas_thread
from ...core.coding.turbo import ITERATIONS, MAX_ITERATIONS
from ...core.errors import InputError, number
from ...core.parameters import Settings, choice, flag, real, takes, text, whole
from ...core.shared import Shared
from .. import waveforms
from ..frontend import OversampledReceiver, as_samples
from ..waveforms.waveform import check_characters
from ._announced import Announced
from ._baseband import Baseband
from ._streams import Decoding
from ._trains import Trains
from .frame import Frame, Payload

Named = str | os.PathLike[str] | waveforms.Waveform
PIECE = 1 << 16


class ModemSettings(Settings):
    sideband = choice("upper", ("upper", "lower"))
    """Lower is for a mirrored spectrum."""
    mode = text()
    """Such as 600-long. A receiver finds it by itself."""
    characters = text()
    """Such as 8N1 or 5N2, for start-stop text."""


class DecodeSettings(ModemSettings):
    carrier = Shared.carrier.but(None)
    """The middle of the signal in the input. By default 0 for I/Q, and the waveform's for audio."""
    rolloff = Shared.rolloff.but(None, low=0.05)
    """In place of the waveform's."""
    max_offset = real(None, 0)
    """How far from `carrier` to search: by default a tenth of the baud rate, at most a quarter."""
    particles = Shared.particles.but(None)
    """The survivors of the search, by default 16."""
    iterations = whole(ITERATIONS, 1, MAX_ITERATIONS)
    """The most passes of equalizer and decoder."""


class FrameSettings(DecodeSettings):
    decode = flag(False)
    """Whether to decode payloads too."""


def passband(waveform: waveforms.Waveform, max_offset: float) -> float:
    return waveform.baud * (1 + waveform.rolloff) + 2 * max_offset


class FrameReceiver:
    """Finds frames in a radio's samples, real or complex, and equalizes them.

    The results do not depend on how the input is cut, and memory does not grow with it.

    waveform: one of `waveforms.names()`, the path of a waveform file, or a Waveform.
    samp_rate: in hertz.
    """

    @takes(FrameSettings)
    def __init__(
        self, waveform: Named, samp_rate: float, **options: Unpack[typed.FrameSettings]
    ) -> None:
        given, self.waveform = FrameSettings(options), waveforms.load(waveform)
        if given.mode:
            chosen = self.waveform.in_mode(given.mode)
            if not self.waveform.variants:  # Otherwise the signal says, and is believed.
                self.waveform = chosen
        if given.rolloff is not None:
            self.waveform = dataclasses.replace(self.waveform, rolloff=given.rolloff)
        check_characters(self.waveform, given.characters or None)
        self._decoding = Decoding(given.iterations, given.characters or None, [])
        self._decodes, self._mirrored = given.decode, given.sideband == "lower"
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
            passband=passband(self.waveform, self._max_offset),
        )
        self._stream: Baseband | None = None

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
        if self._stream:
            self._stream.carrier = hertz

    def _start(self, real: bool) -> Baseband:
        self.tune(self._carrier, real=real)
        shape = self.waveform
        stream = Baseband(shape.baud, self._frontend.carrier, len(shape.signature), self._mirrored)
        self._follower = (Announced if shape.preamble.size else Trains)(
            shape,
            stream,
            self._max_offset / shape.baud,
            self._particles,
            self._decoding if self._decodes else None,
        )
        self._running = self._follower.run()
        return stream

    @one_blas_thread()
    def process(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next samples, any number of them, and returns the frames that are ready."""
        array = as_samples(samples)
        if not len(array):
            return []
        stream = self._stream = self._stream or self._start(real=not np.iscomplexobj(array))
        for first in range(0, len(array), PIECE):
            stream.append(self._frontend.process(array[first : first + PIECE]))
            next(self._running)
        frames, self._follower.frames = self._follower.frames, []
        return frames

    @one_blas_thread()
    def finish(self) -> list[Frame]:
        """Ends the stream, and returns the frames that are left. The next sample starts anew."""
        stream, self._stream = self._stream, None
        if stream is None:
            return []
        stream.append(self._frontend.finish())
        stream.finished = True
        next(self._running, None)
        return self._follower.frames

    def take_payloads(self) -> list[Payload]:
        """What was decoded since the last call. A stream's bytes come later than their frames."""
        payloads = self._decoding.payloads.copy()
        self._decoding.payloads.clear()
        return payloads
