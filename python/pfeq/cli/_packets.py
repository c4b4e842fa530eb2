# SPDX-License-Identifier: GPL-3.0-or-later
"""`pfeq equalize --framing`: its options, its frames, and their part of the summary."""

import argparse
import sys
import time
from collections import Counter
from typing import Any, Self

import numpy as np

from ..core.errors import InputError, whole_number
from ..io import kiss
from ..io.outputs import Outputs
from ..receivers.packets import FRAMINGS, Deframer, DeframerSettings, Packet, binary_modulation
from ._source import Source, add_flag

_MAX_LISTED = 1000
_ROUTES_SHOWN = 5
_NO_ROUTE = "without call signs"
_CLIENT_CHECK_SECONDS = 0.05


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
        self._deframer = Deframer(
            framing=arguments.framing, modulation=modulation, mend=not arguments.no_mend
        )
        [self._other_framing] = set(FRAMINGS) - {arguments.framing}
        self._other = Deframer(framing=self._other_framing, modulation=modulation, mend=False)
        self._other_count = self.count = self._mended = 0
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

    def await_client(self) -> None:
        """A recording would be over before anyone could connect."""
        if self._server is not None and not self._source.recording.live:
            print("pfeq: waiting for a client", file=sys.stderr)
            while not self._server.attend() and self._source.stopped_by is None:
                time.sleep(_CLIENT_CHECK_SECONDS)

    def add(self, llr: np.ndarray, outputs: Outputs) -> None:
        if self._server is not None:
            self._server.attend()
        if not self.count:
            self._other_count += len(self._other.process(llr))
        self._give(self._deframer.process(llr), outputs)

    def finish(self, outputs: Outputs) -> None:
        self._give(self._deframer.finish(), outputs)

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

    def _give(self, packets: list[Packet], outputs: Outputs) -> None:
        for packet in packets:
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
