# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through gr-soapy."""

import queue
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.errors import InputError, number
from ...core.parameters import takes
from ...core.units import with_prefix
from ._recording import (
    CHUNK_FRAMES,
    Frames,
    Recording,
    Track,
    Warn,
    checked_samp_rate,
    warn_by_default,
)

_BACKLOG_SECONDS = 2.0
_MAX_BACKLOG_FRAMES = 1 << 24
_BUFFER_FRAMES = 1 << 18  # GNU Radio's usual buffer fills while our sink waits for Python's lock.
_READ_SECONDS, _LEAST_READ_FRAMES = 0.01, 512  # Some drivers wait until they can fill a read.
_SILENCE_SECONDS = 5.0
_STOP_CHECK_SECONDS = 0.1
# What SoapySDR's C++ exceptions become in Python.
_DRIVER_ERRORS = (RuntimeError, ValueError, IndexError)


@takes()
def open_device(
    device: str,
    *,
    samp_rate: float,
    frequency: float,
    gain: float | None = None,
    antenna: str | None = None,
    swap_iq: bool = False,
    warn: Warn = warn_by_default,
) -> Recording:
    """Opens a SoapySDR radio, such as "driver=rtlsdr" or just "rtlsdr".

    samp_rate, frequency: in hertz. The recording has the rate that the radio really took.
    gain: in dB. By default the radio's own gain control, where it has one.

    It runs from the first read. Samples that wait more than 2 s to be read are dropped, with a
    warning.
    """
    from gnuradio import soapy

    samp_rate = checked_samp_rate("the sample rate", samp_rate)
    frequency = number("the radio's frequency", frequency, 0)
    gain = None if gain is None else number("the gain", gain)
    if not device.strip():
        raise InputError("name the radio, as in --device driver=rtlsdr")
    name = f"the radio {device!r}"
    try:
        arguments = device if "=" in device else f"driver={device}"
        source = soapy.source(arguments, "fc32", 1, "", "", [""], [""])
    except _DRIVER_ERRORS as error:
        raise InputError(
            f"cannot open {name}: {error}. `SoapySDRUtil --find` lists the radios; each needs its "
            "driver, such as the package soapysdr-module-rtlsdr"
        ) from None
    try:
        source.set_sample_rate(0, samp_rate)
        _check_frequency(frequency, source.get_frequency_range(0), name, warn)
        source.set_frequency(0, frequency)
        if source.has_gain_mode(0):
            source.set_gain_mode(0, gain is None)
        if gain is not None:
            gains = source.get_gain_range(0)  # Of a gain outside it, gr-soapy only logs a line.
            source.set_gain(0, number("the gain", gain, gains.minimum(), gains.maximum()))
        if antenna is not None:
            source.set_antenna(0, antenna)
        true_rate = source.get_sample_rate(0) or samp_rate
    except _DRIVER_ERRORS as error:
        raise InputError(f"{name} refuses a setting: {error}") from None
    if abs(true_rate / samp_rate - 1) > 0.01:
        warn(f"{name} runs at {with_prefix(true_rate, 'Hz')}, the nearest rate that it has")

    capture = _Capture(source, name, true_rate, warn)
    return Recording(
        Track("soapy", capture.frames(), 2, frequency=frequency),
        name=name,
        samp_rate=true_rate,
        channels="iq",
        swap_iq=swap_iq,
        live=True,
        files=[],
        stopping=capture.stopping,
        close=capture.close,
        warn=warn,
    )


def _check_frequency(frequency: float, ranges: list[Any], name: str, warn: Warn) -> None:
    """Only warns, since many radios tune further than their drivers admit."""
    spans = [(each.minimum(), each.maximum()) for each in ranges]
    if spans and not any(low <= frequency <= high for low, high in spans):
        stated = ", ".join(" to ".join(with_prefix(end, "Hz") for end in span) for span in spans)
        warn(f"{name} is made for {stated}, not {with_prefix(frequency, 'Hz')}; check --freq")


class _Capture:
    """A flowgraph that empties a source into a bounded queue, so the radio never waits for us."""

    def __init__(self, source: Any, name: str, samp_rate: float, warn: Warn) -> None:
        from gnuradio import gr

        self.stopping = threading.Event()
        self._name, self._warn = name, warn
        self._queue: queue.SimpleQueue[Frames] = queue.SimpleQueue()
        self._capacity = min(_BACKLOG_SECONDS * samp_rate, _MAX_BACKLOG_FRAMES)
        # Each count is written by one thread only.
        self._queued = self._taken = self._dropped = 0
        keep = self._keep

        class Sink(gr.sync_block):
            def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
                keep(input_items[0])
                return len(input_items[0])

        source.set_min_output_buffer(0, _BUFFER_FRAMES)
        source.set_max_noutput_items(max(int(_READ_SECONDS * samp_rate), _LEAST_READ_FRAMES))
        self._blocks = source, Sink("pfeq capture", [np.complex64], None)
        self._flowgraph = gr.top_block()
        self._flowgraph.connect(*self._blocks)

    def frames(self) -> Iterator[Frames]:
        self._flowgraph.start()
        last_arrival, warned = time.monotonic(), False
        while not self.stopping.is_set():
            try:
                frames = self._take()
            except queue.Empty:
                if time.monotonic() - last_arrival > _SILENCE_SECONDS:
                    self._lost()
                    return
                continue
            if self._dropped and not warned:
                self._warn(f"samples from {self._name} are being dropped; lower --samp-rate")
                warned = True
            yield frames
            last_arrival = time.monotonic()

    def close(self) -> None:
        self._flowgraph.stop()
        self._flowgraph.wait()

    def _keep(self, samples: np.ndarray) -> None:
        if self._queued - self._taken > self._capacity:
            self._dropped += len(samples)
        else:
            self._queued += len(samples)
            self._queue.put(samples.view(np.float32).reshape(-1, 2).copy())

    def _take(self) -> Frames:
        pieces = [self._queue.get(timeout=_STOP_CHECK_SECONDS)]
        count = len(pieces[0])
        while count < CHUNK_FRAMES and not self._queue.empty():
            pieces.append(self._queue.get())
            count += len(pieces[-1])
        self._taken += count
        return np.concatenate(pieces)

    def _lost(self) -> None:
        message = f"{self._name} has sent nothing for {_SILENCE_SECONDS:g} s; check its cable"
        if not self._taken:
            raise InputError(message)
        self._warn(message)
