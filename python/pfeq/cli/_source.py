# SPDX-License-Identifier: GPL-3.0-or-later
"""The input of the commands that receive: its options, and the loop that reads it."""

import argparse
import contextlib
import math
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Self, TextIO

import numpy as np

from ..core.errors import InputError, positive
from ..core.parameters import Parameter
from ..core.units import parse_number, with_prefix
from ..io import recordings
from ..io.outputs import stdout_reserved
from ..io.recordings._formats import RecordingSettings

NOTHING_FOUND = 1
FIND = "auto"

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_TOLERATED_BACKLOG_SECONDS = 1.0
_BAR = "{percentage:3.0f}%|{bar}| {n:.1f} of {total:.1f} s of signal, {remaining} left{postfix}"
_COUNTER = "{n:.1f} s of signal{postfix}"


def quantity(text: str) -> float:
    """The argparse type of numbers such as 2.4M and 9k6."""
    try:
        return parse_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_flag(
    add: Callable[..., object], parameter: Parameter[Any], default: object = None, note: str = ""
) -> None:
    """The option for a declared parameter, which checks what is given."""
    usual = f"default: {parameter.default}" if parameter.default else ""
    facts = "; ".join(filter(None, [parameter.valid, usual]))
    text = f"{note}{parameter.help.removesuffix('.')}{facts and f' ({facts})'}".replace("`", "")
    forms: dict[str, dict[str, Any]] = {
        "bool": {"action": "store_const", "const": True},
        "int": {"type": int, "metavar": "N"},
        "choice": {"type": str.lower, "metavar": "NAME"},
    }
    form = forms.get(parameter.kind, {"type": quantity, "metavar": "X"})
    add(f"--{parameter.name.replace('_', '-')}", default=default, help=text, **form)


def accept_negative_numbers(parser: argparse.ArgumentParser) -> None:
    """Otherwise argparse takes the -9k of `--carrier -9k` for an option."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


class _Carriers(argparse.Action):
    """Lists them all as `carriers`. `carrier` is the last that is a number."""

    def __call__(self, _: Any, namespace: Any, value: Any, option: str | None = None) -> None:
        namespace.carriers = [*namespace.carriers, value]
        namespace.carrier = namespace.carrier if value == FIND else value


def _carrier_or_find(text: str) -> float | str:
    return FIND if text.lower() == FIND else quantity(text)


def add_source_arguments(parser: argparse.ArgumentParser, several_carriers: bool = False) -> None:
    accept_negative_numbers(parser)
    parser.set_defaults(carriers=[])
    parser.add_argument("file", nargs="?", metavar="FILE", help="a recording, or - for a pipe")
    add = parser.add_argument_group(
        "input", "Numbers may be written like 2.4M, 9k6 or 64M/112."
    ).add_argument
    add("--samp-rate", type=quantity, metavar="HZ", help="needed for raw samples and radios")
    offset = "the signal's offset inside the recording"
    if several_carriers:
        more = f". With a waveform, give it for each signal, or {FIND} to find them"
        add("--carrier", type=_carrier_or_find, action=_Carriers, metavar="HZ", help=offset + more)
    else:
        add("--carrier", type=quantity, action=_Carriers, metavar="HZ", help=offset)
    for parameter in (
        RecordingSettings.format,
        RecordingSettings.channels,
        RecordingSettings.swap_iq,
    ):
        add_flag(add, parameter, parameter.default)
    add("--duration", type=quantity, metavar="SECONDS", help="stop after this much signal")
    add("--quiet", action="store_true", help="show no progress bar")
    add = parser.add_argument_group("radio, instead of FILE").add_argument
    add("--device", metavar="ARGS", help="a SoapySDR radio, such as driver=rtlsdr")
    add("--freq", type=quantity, metavar="HZ", help="the frequency to tune it to")
    add("--gain", type=quantity, metavar="DB", help="its gain (default: automatic)")
    add("--antenna", metavar="NAME", help="its antenna port")


class Source:
    """The input that the options name, as a context manager.

    Inside it, Ctrl-C ends the samples rather than the program, so that a command finishes its
    outputs as at the end of a file. A second Ctrl-C raises KeyboardInterrupt.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.warnings: list[str] = []
        self.samples_read = 0
        self.stopped_by: int | None = None
        self._arguments = arguments
        self._signalled_at = math.inf
        self._bar: Any = None
        self._duration = math.inf
        if arguments.duration is not None:
            self._duration = positive("--duration", arguments.duration)

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as opened:
            if self._arguments.device is not None:
                opened.enter_context(stdout_reserved())
            self.recording = opened.enter_context(_open(self._arguments, self.warn))
            for carrier in self._arguments.carriers:
                _check_carrier(None if carrier == FIND else carrier, self.recording)
            if threading.current_thread() is threading.main_thread():
                for each in _STOP_SIGNALS:
                    if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:  # nohup
                        opened.callback(signal.signal, each, signal.signal(each, self._signalled))
            opened.callback(self._close_bar)
            self._closing = opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    @property
    def inputs(self) -> list[str | int]:
        """What no output may overwrite."""
        return self.recording.files

    @property
    def seconds(self) -> float:
        """How much signal has been read."""
        return self.samples_read / self.recording.samp_rate

    def chunks(self, advice: str = "lower the sample rate") -> Iterator[np.ndarray]:
        """The samples, piece by piece. `advice` ends the warning that the machine is too slow."""
        samp_rate = self.recording.samp_rate
        limit = math.ceil(min(self._duration * samp_rate, sys.maxsize))
        pace = _Pace() if self.recording.live else None
        self._open_bar()
        for samples in self.recording.chunks():
            samples = samples[: limit - self.samples_read]
            self.samples_read += len(samples)
            started = time.monotonic()
            yield samples
            if pace and pace.falls_behind(len(samples) / samp_rate, time.monotonic() - started):
                self.warn(
                    f"this machine cannot keep up: it handles {pace.speed:.0%} of "
                    f"{with_prefix(samp_rate, 'samples/s')}, so a live source will lose samples; "
                    f"{advice}"
                )
                pace = None
            if self._bar is not None:
                self._bar.update(min(self.seconds, self._bar.total or math.inf) - self._bar.n)
            if self.samples_read >= limit:
                break
        self._close_bar()

    def show(self, state: str) -> None:
        """Puts a few words beside the progress bar."""
        if self._bar is not None:
            self._bar.set_postfix_str(state, refresh=False)

    def print(self, text: str, file: TextIO | None = None) -> None:
        """Prints a line at once, without tearing the progress bar."""
        with contextlib.nullcontext() if self._bar is None else self._bar.external_write_mode():
            print(text, file=file, flush=True)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self.print(f"pfeq: warning: {message}", sys.stderr)

    def status(self, found: bool = True) -> int:
        """The command's exit status."""
        if self.stopped_by is not None:
            return 128 + self.stopped_by
        return 0 if found else NOTHING_FOUND

    def stop(self, signal_number: int = signal.SIGPIPE) -> None:
        """Ends the samples early. The default reason suits `Outputs(reader_left=source.stop)`."""
        self.stopped_by = self.stopped_by or signal_number
        self.recording.stop()

    def _signalled(self, signal_number: int, _: object) -> None:
        # `timeout` and process groups can deliver one request twice.
        self._signalled_at = min(self._signalled_at, time.monotonic())
        if time.monotonic() - self._signalled_at > 0.5:
            raise KeyboardInterrupt
        self.stop(signal_number)

    def _open_bar(self) -> None:
        if sys.stderr.isatty() and not self._arguments.quiet:
            from tqdm import tqdm

            length = self.recording.length or math.inf
            total = min(length / self.recording.samp_rate, self._duration)
            self._bar = tqdm(
                total=total if total < math.inf else None,
                bar_format=_BAR if total < math.inf else _COUNTER,
                leave=False,
                dynamic_ncols=True,
            )

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


class _Pace:
    """How far the work lags behind a source that runs in real time."""

    def __init__(self) -> None:
        self._signal_seconds = self._work_seconds = 0.0
        self._stall = 0.0

    @property
    def speed(self) -> float:
        return self._signal_seconds / self._work_seconds

    def falls_behind(self, signal_seconds: float, work_seconds: float) -> bool:
        self._signal_seconds += signal_seconds
        self._work_seconds += work_seconds
        backlog = self._work_seconds - self._signal_seconds
        if backlog <= 0:
            self._signal_seconds = self._work_seconds = self._stall = 0.0
        # One slow step, such as the first, is not a trend.
        self._stall = max(self._stall, work_seconds - signal_seconds)
        return backlog - self._stall > _TOLERATED_BACKLOG_SECONDS


def _open(arguments: argparse.Namespace, warn: Callable[[str], None]) -> recordings.Recording:
    if (arguments.file is None) == (arguments.device is None):
        raise InputError("give one input: a FILE, - for a pipe, or --device for a radio")
    if arguments.device is None:
        for option in ("freq", "gain", "antenna"):
            if getattr(arguments, option) is not None:
                raise InputError(
                    f"--{option} goes with --device; inside a recording, --carrier picks the signal"
                )
        return recordings.open(
            arguments.file,
            format=arguments.format,
            samp_rate=arguments.samp_rate,
            channels=arguments.channels,
            swap_iq=arguments.swap_iq,
            warn=warn,
        )
    if arguments.format is not None or arguments.channels != "auto":
        raise InputError("--format and --channels go with a FILE, not with --device")
    if arguments.samp_rate is None or arguments.freq is None:
        raise InputError("--device needs --samp-rate and --freq, as in --samp-rate 1M --freq 435M")
    return recordings.open_device(
        arguments.device,
        samp_rate=arguments.samp_rate,
        frequency=arguments.freq,
        gain=arguments.gain,
        antenna=arguments.antenna,
        swap_iq=arguments.swap_iq,
        warn=warn,
    )


def _check_carrier(carrier: float | None, recording: recordings.Recording) -> None:
    edge = recording.samp_rate / 2
    if carrier is not None and abs(carrier) > edge:
        raise InputError(
            f"--carrier {with_prefix(carrier, 'Hz')} lies outside {recording.name}, which reaches "
            f"{with_prefix(edge, 'Hz')}. Give the signal's offset inside the recording, not its "
            "radio frequency, and check the sample rate"
        )
