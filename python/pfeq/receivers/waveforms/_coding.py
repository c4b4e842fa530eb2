# SPDX-License-Identifier: GPL-3.0-or-later
"""The [coding] table of a waveform file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core import coding
from ...core.coding.stages import MAX_MEMORY
from ...core.errors import InputError, one_of, whole_number
from ._packets import CHECKSUMS, LEAST_ROOM
from ._pattern import expand
from .mode import MARKER_BITS, Mode

_INTERLEAVERS = {
    "none": (),
    "block": ("rows", "row_step", "column_step"),
    "diagonal": ("rows", "row_step", "column_step"),
    "convolutional": ("rows", "row_step", "delay"),
}
_OF_PACKETS, _OF_STREAMS = ("checksum", "whitening"), ("start", "end", "flush")
_OF_INTERLEAVERS = ("rows", "row_step", "column_step", "delay")
KEYS = (
    *("generators", "puncture", "copies", "group", "interleaver", "puncture_after", "stream"),
    *(*_OF_INTERLEAVERS, *_OF_PACKETS, *_OF_STREAMS),
)
_MAX_FLUSH = 10_000


def parse_mode(
    name: str, table: dict[str, Any], alphabet: Any, scrambler: NDArray[np.complex64]
) -> Mode:
    """`scrambler` has a turn for each data symbol of a frame."""
    if alphabet.differential:
        raise InputError("a differential modulation cannot have a coding")
    if not isinstance(stream := table.get("stream", False), bool):
        raise InputError("stream must be true or false, unquoted")
    kind = one_of("interleaver", table.get("interleaver", "none"), _INTERLEAVERS)
    _refuse(table, set(_OF_INTERLEAVERS) - set(_INTERLEAVERS[kind]), f'interleaver = "{kind}"')
    _refuse(table, set(_OF_PACKETS if stream else _OF_STREAMS), f"stream = {str(stream).lower()}")
    if kind == "convolutional" and not stream:
        raise InputError(
            "a convolutional interleaver runs on from frame to frame; add stream = true"
        )
    chain = _chain(table, kind, len(scrambler) * alphabet.bits_per_symbol)
    if stream:
        start, end = (_marker(table, key) for key in ("start", "end"))
        flush = whole_number("flush", table.get("flush", 0), 0, _MAX_FLUSH)
        return Mode(name, alphabet, scrambler, chain, start=start, end=end, flush=flush)
    packets = CHECKSUMS[one_of("checksum", table.get("checksum", "none"), CHECKSUMS)]
    whitening = coding.Scrambler(_bits(table, "whitening")) if "whitening" in table else None
    mode = Mode(name, alphabet, scrambler, chain, packets, whitening)
    if mode.packet_size < (LEAST_ROOM if packets is CHECKSUMS["hfdl"] else 1 + 2 * packets.checked):
        raise InputError("once coded, a frame has no room for a packet; give it more data symbols")
    return mode


def _chain(table: dict[str, Any], kind: str, frame_bits: int) -> coding.Coding:
    if "generators" not in table:
        raise InputError("a coding needs its generators, such as generators = [0o133, 0o171]")
    before, after = (
        [coding.Puncturing(_bits(table, key))] if key in table else []
        for key in ("puncture", "puncture_after")
    )
    stages: list[coding.Stage] = [*before]
    stages.append(coding.Repetition(table.get("copies", 1), table.get("group", 1)))
    rows, row_step = table.get("rows", 0), table.get("row_step", 1)
    if kind == "convolutional":
        stages.append(coding.ConvolutionalInterleaver(rows, table.get("delay", 1), row_step))
    elif kind != "none":
        size = after[0].earliest(frame_bits) - after[0].earliest(0) if after else frame_bits
        columns, rest = divmod(size, whole_number("rows", rows, 1, size))
        if rest:
            raise InputError(f"a frame's {size} coded bits do not fill {rows} rows evenly")
        back, runs_on = table.get("column_step", 0), kind == "diagonal"
        stages.append(
            coding.BlockInterleaver.matrix(rows, columns, row_step, back, runs_on=runs_on)
        )
    chain = coding.Coding(coding.ConvolutionalCode(table["generators"]), *stages, *after)
    later = 2 * MAX_MEMORY
    if chain.inputs(later) - chain.inputs(0) > later:
        raise InputError("the puncturing leaves fewer bits than the code takes in; keep more")
    return chain


def _refuse(table: dict[str, Any], keys: set[str], reason: str) -> None:
    for key in sorted(keys & table.keys()):
        raise InputError(f"{key} does not go with {reason}")


def _marker(table: dict[str, Any], key: str) -> int | None:
    return whole_number(key, table[key], 1, 2**MARKER_BITS - 1) if key in table else None


def _bits(table: dict[str, Any], key: str) -> list[int]:
    if set(spelled := expand(key, table[key])) - set("01"):
        raise InputError(f'{key} must be zeros and ones, such as "1110"')
    return [*map(int, spelled)]
