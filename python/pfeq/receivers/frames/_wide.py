# SPDX-License-Identifier: GPL-3.0-or-later
"""All the signals of one waveform in a wide recording, on all cores.

A channel's receiver is mostly Python, so the cores get processes, each with some of the channels.
"""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from dataclasses import replace
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...core import typed
from ...core._blas import one_blas_thread
from ...core.errors import InputError, numbers, whole_number
from ...core.parameters import takes
from ...core.processes import Submit, process_pool, run_now
from ...methods.parallel import cores
from ..frontend import as_samples, checked_carrier
from ..waveforms import Waveform
from ._receiver import FrameReceiver, FrameSettings, Named
from ._scout import APART, find_carriers
from .frame import Frame, Payload

MAX_CARRIERS = 64
_BLOCK_SYMBOLS, _REPLAY_SYMBOLS = 4096, 2048  # The replay outlasts a preamble that a block cuts.
_MAX_BLOCK = 1 << 23
_BLOCKS_IN_FLIGHT = 3


class _Task(NamedTuple):
    """A block for the channels of one worker."""

    samples: np.ndarray
    replay: int  # The samples at its start that only new channels have not had.
    time: float  # Of its first sample.
    new: list[float]
    last: bool


class _Channels:
    def __init__(self, waveform: Named, samp_rate: float, options: dict[str, Any]) -> None:
        self._settings, self._options = (waveform, samp_rate), options
        self._receivers: list[tuple[FrameReceiver, float]] = []

    def take(self, task: _Task) -> tuple[list[Frame], list[Payload]]:
        old, frames, payloads = len(self._receivers), [], []
        for carrier in task.new:
            receiver = FrameReceiver(*self._settings, carrier=carrier, **self._options)
            self._receivers.append((receiver, task.time))
        for index, (receiver, origin) in enumerate(self._receivers):
            found = receiver.process(task.samples[task.replay if index < old else 0 :])
            found += receiver.finish() if task.last else []
            frames += [replace(each, time=each.time + origin) for each in found]
            payloads += [
                replace(each, time=each.time + origin) for each in receiver.take_payloads()
            ]
        return frames, payloads


_own: list[_Channels] = []
"""In a worker process, its channels."""


def _take_in_worker(settings: tuple[Any, ...], task: _Task) -> tuple[list[Frame], list[Payload]]:
    if not _own:
        _own.append(_Channels(*settings))
    return _own[0].take(task)


class WideReceiver:
    """A `FrameReceiver` at each of several carriers. Use it in a `with`, for one stream.

    carriers: in hertz, or None to find them as their signals appear.
    workers: how many processes (default: one for each core). The results do not depend on it.
        A script that uses more than one needs the usual `if __name__ == "__main__"`.
    """

    @takes(FrameSettings)
    def __init__(
        self,
        waveform: Named,
        samp_rate: float,
        carriers: Sequence[float] | None = None,
        *,
        workers: int | None = None,
        **options: Unpack[typed.FrameSettings],
    ) -> None:
        given = FrameSettings(options)
        if given.carrier is not None:
            raise InputError("give a list as carriers, in place of carrier")
        self.waveform = FrameReceiver(waveform, samp_rate, **options).waveform
        self._settings = waveform, samp_rate, given.without("carrier")
        self._samp_rate, self._mirrored = samp_rate, given.sideband == "lower"
        self._finds, self._new = carriers is None, _checked(carriers, self.waveform)
        for carrier in self._new:
            checked_carrier(carrier, samp_rate)
        self.carriers: list[float] = []
        """Those that are being received."""
        self._workers = cores() if workers is None else whole_number("workers", workers, 1, 1024)
        if isinstance(waveform, Waveform):  # Only a name or a path can be sent to a process.
            self._workers = 1
        sps = samp_rate / self.waveform.baud
        self._block = min(math.ceil(_BLOCK_SYMBOLS * sps), _MAX_BLOCK)
        self._replay = min(math.ceil(_REPLAY_SYMBOLS * sps), _MAX_BLOCK) * self._finds
        self._held: list[np.ndarray] = []
        self._before = np.zeros(0, np.float32)
        self._sent = self._waiting = 0
        self._here = _Channels(*self._settings)
        self._pools: list[Submit] = []
        self._closing = contextlib.ExitStack()
        self._in_flight: deque[list[Future[Any]]] = deque()
        self._payloads: list[Payload] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def process(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next samples, and returns the frames that are ready, from all the channels."""
        array, frames = as_samples(samples), []
        while self._waiting + len(array) >= self._block:
            self._held.append(array[: self._block - self._waiting])
            array = array[len(self._held[-1]) :]
            frames += self._send(False)
        self._held.append(array.copy())
        self._waiting += len(array)
        return frames + self._collect(_BLOCKS_IN_FLIGHT)

    def finish(self) -> list[Frame]:
        """Ends the stream, and returns the frames that are left."""
        return self._send(True)

    def channel(self, carrier: float) -> float:
        """Which of `carriers` a frame or a payload with this carrier came by."""
        return min(self.carriers, key=lambda each: abs(each - carrier))

    def take_payloads(self) -> list[Payload]:
        payloads, self._payloads = self._payloads, []
        return payloads

    @one_blas_thread()
    def _send(self, last: bool) -> list[Frame]:
        samples, replay = np.concatenate([self._before, *self._held]), len(self._before)
        if self._finds and len(self.carriers) < MAX_CARRIERS:
            found = find_carriers(
                samples, self._samp_rate, self.waveform, self._mirrored, self.carriers
            )
            self._new = found[: MAX_CARRIERS - len(self.carriers)]
        numbered = list(enumerate(self._new, len(self.carriers)))
        self.carriers, self._new = self.carriers + self._new, []
        count, time = (
            min(self._workers, len(self.carriers)),
            (self._sent - replay) / self._samp_rate,
        )
        while len(self._pools) < count - 1:
            self._pools.append(self._closing.enter_context(process_pool(1)))
        tasks = [
            _Task(samples, replay, time, [c for n, c in numbered if n % self._workers == i], last)
            for i in range(count)
        ]
        with _worker_errors():
            jobs = [
                submit(_take_in_worker, self._settings, task)
                for submit, task in zip(self._pools, tasks[1:], strict=True)
            ]
        self._in_flight.append(jobs + [run_now(self._here.take, task) for task in tasks[:1]])
        self._sent += len(samples) - replay
        self._before, self._held, self._waiting = (
            samples[max(len(samples) - self._replay, 0) :],
            [],
            0,
        )
        return self._collect(0 if last else _BLOCKS_IN_FLIGHT)

    def _collect(self, most_left: int) -> list[Frame]:
        frames: list[Frame] = []
        while self._in_flight and (
            len(self._in_flight) > most_left or all(job.done() for job in self._in_flight[0])
        ):
            with _worker_errors():
                results = [job.result() for job in self._in_flight.popleft()]
            frames += sorted((x for each, _ in results for x in each), key=_order)
            self._payloads += sorted((x for _, each in results for x in each), key=self._channel_of)
        return frames

    def _channel_of(self, payload: Payload) -> float:
        return self.channel(payload.carrier)


def _order(frame: Frame) -> tuple[float, float]:
    return frame.time, frame.carrier


def _checked(carriers: Sequence[float] | None, waveform: Waveform) -> list[float]:
    if carriers is None:
        return []
    listed = numbers("carriers", carriers)
    whole_number("the number of carriers", len(listed), 1, MAX_CARRIERS)
    for low, high in itertools.pairwise(sorted(listed)):
        if high - low < APART * waveform.baud:
            raise InputError(f"the carriers {low:g} and {high:g} Hz are one signal; give only one")
    return listed


@contextlib.contextmanager
def _worker_errors() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise InputError(
            "a worker process died, perhaps for lack of memory; try again with one worker"
        ) from None
