# SPDX-License-Identifier: GPL-3.0-or-later
"""`pfeq equalize --framing`: its options, its frames, and their part of the summary."""

import argparse
import sys
import time
from collections import Counter, deque
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..core import typed
from ..core.errors import InputError, whole_number
from ..core.units import counted
from ..io import kiss
from ..io.outputs import Outputs
from ..receivers.packets import (
    FRAMINGS,
    Deframer,
    DeframerSettings,
    Packet,
    binary_modulation,
    deframe,
)
from ._history import Latest
from ._reception import Reception
from ._source import Source, add_flag

_MAX_LISTED = 1000
_ROUTES_SHOWN = 5
_NO_ROUTE = "without call signs"
_CLIENT_CHECK_SECONDS = 0.05
# At a pause, so much is received again: a long frame, and what it takes to lock.
_PREVIEW_SYMBOLS, _MAX_PREVIEW_SAMPLES = 4096, 1 << 22
_SETTLED_BITS = 100  # The mender's delay, and the doubt in where a preview starts.
_FRAMES_REMEMBERED = 32  # More than fit in a preview.


def add_packet_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("packets", "These go with --baud.").add_argument
    add_flag(add, DeframerSettings.framing.but(None))
    add("--kiss", metavar="OUT", help="The frames, as a KISS file. - is standard output")
    add("--kiss-port", type=int, metavar="N", help="Sends them to the clients of this TCP port")
    add("--kiss-host", metavar="ADDRESS", help=f"Where it listens (default: {kiss.LOOPBACK})")
    add("--monitor", action="store_true", help="Prints each frame as a line of text")
    add("--no-mend", action="store_true", help="Takes only frames that are right as received")


def check_packet_options(arguments: argparse.Namespace) -> None:
    if arguments.framing is None:
        for option in ("kiss", "kiss_port", "kiss_host", "monitor", "no_mend"):
            if (value := getattr(arguments, option)) is not None and value is not False:
                choices = " or ".join(FRAMINGS)
                raise InputError(f"--{option.replace('_', '-')} needs --framing {choices}")
    elif arguments.waveform is not None:
        raise InputError("--framing is for blind reception, and does not go with --waveform")
    elif arguments.kiss_host is not None and arguments.kiss_port is None:
        raise InputError("--kiss-host needs --kiss-port")
    elif arguments.monitor and arguments.json:
        raise InputError("--monitor would mix text with --json; give one of them")


class Packets:
    """Open it before the input, so that clients can connect while a pipe is still silent."""

    def __init__(self, arguments: argparse.Namespace, source: Source) -> None:
        self._arguments, self._source = arguments, source
        modulation = binary_modulation(arguments.modulation)
        self._settings = typed.DeframerSettings(
            framing=arguments.framing, modulation=modulation, mend=not arguments.no_mend
        )
        self._deframer = Deframer(**self._settings)
        [self._other_framing] = set(FRAMINGS) - {arguments.framing}
        self._other = Deframer(framing=self._other_framing, modulation=modulation, mend=False)
        self._other_count = self.count = self._mended = self._position = 0
        self._given: deque[Packet] = deque(maxlen=_FRAMES_REMEMBERED)
        self._routes: Counter[str | None] = Counter()
        self._listed: list[dict[str, Any]] = []
        self._server: kiss.Server | None = None

    def __enter__(self) -> Self:
        if (port := self._arguments.kiss_port) is not None:
            host = self._arguments.kiss_host or kiss.LOOPBACK
            self._server = kiss.Server(
                whole_number("--kiss-port", port, 0, 65535), host, self._warn
            )
            print(f"pfeq: KISS on {self._server.host} port {self._server.port}", file=sys.stderr)
        return self

    def __exit__(self, *_: object) -> None:
        if self._server is not None:
            self._server.close()

    def start(self, reception: Reception, outputs: Outputs) -> None:
        self._reception, self._outputs, recording = reception, outputs, self._source.recording
        wanted = _PREVIEW_SYMBOLS / reception.baud * recording.samp_rate
        self._latest = Latest(int(min(wanted, _MAX_PREVIEW_SAMPLES)))
        recording.at_pause.append(self._give_undecided)
        if self._server is not None and not recording.live:  # It would be over too soon.
            print("pfeq: waiting for a client", file=sys.stderr)
            while not self._server.attend() and self._source.stopped_by is None:
                time.sleep(_CLIENT_CHECK_SECONDS)

    def remember(self, samples: np.ndarray) -> None:
        """Takes those that the receiver has just had."""
        self._latest.add(samples)

    def add(self, llr: np.ndarray) -> None:
        if self._server is not None:
            self._server.attend()
        if not self.count:
            self._other_count += len(self._other.process(llr))
        self._position += len(llr)
        self._give(self._deframer.process(llr))

    def finish(self) -> None:
        self._give(self._deframer.finish())

    def state(self) -> str:
        """For the progress bar."""
        return f", {counted(self.count, 'frame')}"

    def as_json(self) -> dict[str, Any]:
        routes = [{"route": route, "frames": count} for route, count in self._routes.most_common()]
        counts = {"framing": self._arguments.framing, "frames": self.count, "mended": self._mended}
        return {"packets": counts | {"routes": routes, "first_frames": self._listed}}

    def as_text(self) -> str:
        mended = f", of which {self._mended} mended" if self._mended else ""
        lines = [f"{'Frames':<16}{self.count or 'none'}{mended}"]
        shown = self._routes.most_common(_ROUTES_SHOWN)
        lines += [f"{count:>14}  {route or _NO_ROUTE}" for route, count in shown]
        if rest := self.count - sum(count for _, count in shown):
            lines.append(f"{rest:>14}  with other addresses")
        return "\n".join(lines)

    def advice(self, of_signal: str | None) -> str | None:
        if self.count:
            return None
        if self._other_count:
            return f"found no frame. Try --framing {self._other_framing}, which finds some"
        return of_signal or "found no frame: the signal is too weak, or is not AX.25"

    def _give_undecided(self) -> None:
        """A frame's end may be stuck in the receiver, which cannot know that the signal is over."""
        if len(samples := self._latest.samples()):
            first, result = self._reception.preview(samples)
            found = deframe(result.llr, **self._settings)
            found = [replace(x, start=x.start + first, end=x.end + first) for x in found]
            # Of the earlier ones the receiver has had its say, and they would come out of order.
            self._give([each for each in found if each.end > self._position - _SETTLED_BITS])

    def _give(self, packets: list[Packet]) -> None:
        outputs = self._outputs
        for packet in packets:
            if any(_are_one(packet, each) for each in self._given):
                continue
            self._given.append(packet)
            outputs.write("--kiss", kiss.encode(packet.data))
            if self._server is not None:
                self._server.send(packet.data)
            self._note(packet)
            if self._arguments.monitor:
                try:
                    self._source.print(str(packet), outputs.console)
                except BrokenPipeError:
                    self._source.stop()

    def _note(self, packet: Packet) -> None:
        self.count += 1
        self._mended += packet.mended
        if (route := packet.route) in self._routes or len(self._routes) < _MAX_LISTED:
            self._routes[route] += 1
        if len(self._listed) < _MAX_LISTED:
            self._listed.append(
                {"time_s": packet.start / self._arguments.baud, "bytes": len(packet.data)}
                | {"route": route, "mended": packet.mended}
            )

    def _warn(self, message: str) -> None:
        if message not in self._source.warnings:
            self._source.warn(message)


def _are_one(packet: Packet, other: Packet) -> bool:
    """Rather than a frame and its repetition, which cannot overlap."""
    near = abs(packet.end - other.end) < (packet.end - packet.start) / 2
    return near and packet.data == other.data
