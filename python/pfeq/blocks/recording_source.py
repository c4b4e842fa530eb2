# SPDX-License-Identifier: GPL-3.0-or-later
"""A source that plays any recording that `pfeq equalize` reads."""

import os
from collections.abc import Iterator
from typing import Unpack

import numpy as np
from gnuradio import gr

from ..core import typed
from ..core.errors import InputError
from ..core.parameters import flag, takes
from ..io import recordings
from ..io.recordings._formats import OpenSettings

_WORK_DONE = -1


class PlayerSettings(OpenSettings):
    repeat = flag(False)
    """Starts over at the end."""


class recording_source(gr.sync_block):
    """Plays a file as complex samples, with audio in the real part.

    `samp_rate` and `is_complex` tell what the file holds. It does not throttle.
    """

    @takes(PlayerSettings)
    def __init__(
        self, path: str | os.PathLike[str], **options: Unpack[typed.PlayerSettings]
    ) -> None:
        super().__init__("recording_source", None, [np.complex64])
        given = PlayerSettings(options)
        self._path, self._options, self._repeat = path, given.without("repeat"), given.repeat
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            raise InputError(f"{os.fspath(path)!r} is not a file; a File Source reads pipes")
        with recordings.open(path, **self._options) as recording:
            self.samp_rate, self.is_complex = recording.samp_rate, recording.is_complex
        self._chunks = self._play()
        self._held: np.ndarray = np.zeros(0, np.complex64)

    def set_repeat(self, repeat: bool) -> None:
        self._repeat = repeat

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not len(self._held):
            self._held = next(self._chunks, self._held)
        count = min(len(self._held), len(output_items[0]))
        output_items[0][:count] = self._held[:count]
        self._held = self._held[count:]
        return count or _WORK_DONE

    def _play(self) -> Iterator[np.ndarray]:
        try:
            while True:
                with recordings.open(self._path, **self._options) as recording:
                    yield from recording.chunks()
                if not self._repeat:
                    return
        except (InputError, OSError) as error:  # Raised from work(), it would hang the flowgraph.
            gr.logger("recording_source").error(str(error))
