# SPDX-License-Identifier: GPL-3.0-or-later
"""Between bits and bytes: plain octets, or the start-stop characters of a serial port."""

import re

import numpy as np

from ...core.coding.stages import Bits
from ...core.errors import InputError

# ITA2, by code. NUL is a code with no character here.
_LETTERS = b"\0E\nA SIU\rDRJNFCKTZLWHYPQOBG\0MXV\0"
_FIGURES = b"\x003\n- '87\r\x004\a,!:(5+)2#6019?&\0./=\0"
_TO_FIGURES, _TO_LETTERS = 27, 31


class Octets:
    """Eight bits to a byte, least significant first."""

    def __init__(self) -> None:
        self._held: Bits = np.zeros(0, np.uint8)

    def encode(self, data: bytes) -> Bits:
        return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")

    def decode(self, bits: Bits, usable: np.ndarray) -> bytes:
        """Takes the next bits. A byte with any that is not `usable` is left out."""
        marked = np.concatenate([self._held, bits | np.uint8(2) * ~usable])
        data, used = self._take(marked)
        self._held = marked[used:]
        return data

    def _take(self, marked: Bits) -> tuple[bytes, int]:
        rows = marked[: len(marked) // 8 * 8].reshape(-1, 8)
        return np.packbits(rows[np.all(rows < 2, axis=1)], bitorder="little").tobytes(), rows.size


class StartStop(Octets):
    """Such as 8N1: a 0, the bits, a parity bit if any, and ones. Five bits are ITA2, as ASCII."""

    def __init__(self, name: str) -> None:
        super().__init__()
        if not isinstance(name, str) or not (
            form := re.fullmatch("([5-8])([NEO])([12])", name.upper())
        ):
            raise InputError(
                f"characters must be like 8N1 or 5N2, not {name!r}: 5 to 8 bits, the parity N, E "
                "or O, and 1 or 2 stop bits"
            )
        self._width, self._parity, self._stops = int(form[1]), form[2], int(form[3])
        self._table = _LETTERS

    def encode(self, data: bytes) -> Bits:
        codes = np.frombuffer(_ita2(data) if self._width == 5 else data, np.uint8)
        if np.any(codes >> self._width):
            raise InputError(f"the data have bytes of more than {self._width} bits; send 8N1")
        bits = codes[:, None] >> np.arange(self._width) & 1
        parity = [] if self._parity == "N" else [(bits.sum(axis=1) + (self._parity == "O")) % 2]
        columns = [np.zeros(len(codes)), bits, *parity, np.ones((len(codes), self._stops))]
        return np.column_stack(columns).astype(np.uint8).ravel()

    def _take(self, marked: Bits) -> tuple[bytes, int]:
        """A character with a wrong stop or parity bit is left out."""
        line, codes, place = marked.tobytes(), bytearray(), 0
        stop = 1 + self._width + (self._parity != "N")
        while (start := line.find(0, place)) >= 0 and start + stop < len(line):
            body = line[start + 1 : start + stop]
            framed = line[start + stop] == 1 and max(body) < 2
            if framed and self._parity in ("N", "EO"[sum(body) % 2]):
                codes.append(sum(bit << i for i, bit in enumerate(body[: self._width])))
            place = start + (stop if framed else 1)
        return self._text(codes) if self._width == 5 else bytes(
            codes
        ), start if start >= 0 else len(line)

    def _text(self, codes: bytearray) -> bytes:
        text = bytearray()
        for code in codes:
            self._table = {_TO_FIGURES: _FIGURES, _TO_LETTERS: _LETTERS}.get(code, self._table)
            text.append(self._table[code])
        return bytes(text).replace(b"\0", b"")


def _ita2(text: bytes) -> bytes:
    codes, table = bytearray(), b""
    for character in text.upper():
        if not character or character not in _LETTERS + _FIGURES:
            raise InputError(f"five-bit characters have no {chr(character)!r}; send 7N1 or 8N1")
        if character not in table:
            table = _LETTERS if character in _LETTERS else _FIGURES
            codes.append(_TO_LETTERS if table is _LETTERS else _TO_FIGURES)
        codes.append(table.index(character))
    return bytes(codes)


def byte_format(characters: str | None) -> Octets:
    return Octets() if characters is None else StartStop(characters)
