# SPDX-License-Identifier: GPL-3.0-or-later
"""The payloads of `pfeq equalize`: writing them, and counting them for the summary."""

import argparse
import contextlib
import sys
from collections import Counter, defaultdict
from typing import Any

from ..core.errors import printable
from ..core.units import counted, with_prefix
from ..io.outputs import Outputs
from ..io.recordings import Recording
from ..receivers.frames import Payload
from ..receivers.waveforms import Waveform

PLACEHOLDER = "{carrier}"
_OPTION = "--payload"
_LONGEST_HELD = 1 << 16
_MAX_LISTED = 1000


def is_text_for_terminal(arguments: argparse.Namespace) -> bool:
    return arguments.payload == "-" and bool(arguments.characters) and sys.stdout.isatty()


class PayloadWriter:
    """Where carriers share a file, each message waits until it is whole, so that none is cut."""

    def __init__(
        self,
        arguments: argparse.Namespace,
        recording: Recording,
        inputs: list[str],
        several: bool,
        closing: contextlib.ExitStack,
    ) -> None:
        self._path, self._closing = arguments.payload or "", closing
        self._inputs, self._live = [*recording.files, *inputs], recording.live
        self._to_terminal, self._several = is_text_for_terminal(arguments), several
        self._held: defaultdict[float, bytearray] = defaultdict(bytearray)
        self._own: dict[float, Outputs] = {}
        if PLACEHOLDER in self._path:
            self._outputs(0)  # A bad folder shows now, and not after hours.

    def write(self, outputs: Outputs, payload: Payload, channel: float) -> None:
        if not payload.good:
            return
        if PLACEHOLDER in self._path:
            if channel not in self._own:
                self._own[channel] = self._closing.enter_context(self._outputs(channel))
            self._own[channel].write(_OPTION, payload.data)
            return
        self._held[channel] += payload.data
        if payload.last or not self._several or len(self._held[channel]) > _LONGEST_HELD:
            self._put(outputs, self._held.pop(channel))

    def flush(self, outputs: Outputs) -> None:
        for channel in sorted(self._held):
            self._put(outputs, self._held.pop(channel))

    def _outputs(self, channel: float) -> Outputs:
        path = self._path.replace(PLACEHOLDER, str(round(channel)))
        return Outputs({_OPTION: path}, self._inputs, live=self._live)

    def _put(self, outputs: Outputs, data: bytearray) -> None:
        if self._to_terminal:  # Text off the air must not give it orders.
            lines = data.decode("ascii", "replace").replace("\r", "").split("\n")
            outputs.write(_OPTION, "\n".join(map(printable, lines)))
        else:
            outputs.write(_OPTION, bytes(data))


class PayloadLog:
    def __init__(self, waveform: Waveform) -> None:
        modes = [mode for each in waveform.every_variant for mode in each.modes]
        self._coded, self._packets = bool(modes), any(mode.packets for mode in modes)
        self._counts: defaultdict[float, Counter[str]] = defaultdict(Counter)
        self._total: Counter[str] = Counter()
        self._modes: Counter[str] = Counter()
        self._listed: list[dict[str, Any]] = []
        self._errors = 0.0

    @property
    def good(self) -> int:
        return self._total["good"]

    def count_frame(self, channel: float) -> None:
        self._counts[channel]["frames"] += 1

    def add(self, payload: Payload, channel: float) -> None:
        counts = {
            "good": payload.good,
            "bad": not payload.good,
            "damaged": payload.good and not payload.intact,
            "messages": payload.good and payload.last,
            "bytes": len(payload.data),
        }
        for counter in (self._total, self._counts[channel]):
            counter.update({name: int(count) for name, count in counts.items()})
        if payload.good:
            self._modes[payload.mode] += len(payload.data)
            self._errors += payload.error_rate * len(payload.data)
        if len(self._listed) < _MAX_LISTED:
            self._listed.append(
                {"time_s": payload.time, "carrier_hz": payload.carrier, "mode": payload.mode}
                | {"bytes": len(payload.data), "good": payload.good, "intact": payload.intact}
                | {"last": payload.last}
            )

    def lines(self, channels: list[float]) -> dict[str, str]:
        lines = {"Payload": self._told(self._total)} if self._coded else {}
        if self._modes and not self._packets:
            lines["Payload"] += f", in {', '.join(map(printable, self._modes))}"
        if self._error_rate() > 1e-6:
            lines["Payload"] += f"; about {self._error_rate():.1e} of its bits are wrong"
        for channel in channels:
            counts = self._counts[channel]
            told = f"; {self._told(counts)}" if self._coded else ""
            lines[f"At {with_prefix(round(channel), 'Hz')}"] = (
                counted(counts["frames"], "frame") + told
            )
        return lines

    def summary(self, channels: list[float]) -> dict[str, Any]:
        names = ("good", "bad", "damaged", "messages", "bytes") if self._coded else ()
        by_channel = [
            {"carrier_hz": each} | {name: self._counts[each][name] for name in ("frames", *names)}
            for each in channels
        ]
        payload = {name: self._total[name] for name in names} | {
            "modes": list(self._modes),
            "expected_bit_error_rate": self._error_rate(),
            "first_pieces": self._listed,
        }
        return {"carriers": by_channel, "payload": payload if self._coded else None}

    def _error_rate(self) -> float:
        return self._errors / max(self._total["bytes"], 1)

    def _told(self, counts: Counter[str]) -> str:
        if not self._packets:
            ended = f", {counted(counts['messages'], 'end marker')}" if counts["messages"] else ""
            return f"{counts['bytes']} bytes{ended}"
        damaged = f" ({counts['damaged']} damaged after the header)" if counts["damaged"] else ""
        good = counted(counts["good"], "good packet")
        return f"{counts['bytes']} bytes in {good}{damaged}, {counts['bad']} bad"
