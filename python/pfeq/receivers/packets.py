# SPDX-License-Identifier: GPL-3.0-or-later
"""From soft bits to AX.25 frames whose checksum is right."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import typed
from ..core.errors import InputError
from ..core.modulation import alphabet
from ..core.parameters import REQUIRED, Settings, choice, flag, takes

FRAMINGS = ("ax25", "ax25-g3ruh")
BINARY_MODULATIONS = ("dbpsk", "bpsk", "fsk", "gmsk")

_CALL_SIGN_OCTETS, _ADDRESS_OCTETS, _MOST_ADDRESSES = 6, 7, 10
_LAST_ADDRESS, _REPEATED = 0x01, 0x80
_POLL, _UNNUMBERED_INFORMATION = 0x10, 0x03


@dataclass(frozen=True)
class Packet:
    """An AX.25 frame. Its addresses are read as far as they can be, whatever rules they break."""

    data: bytes
    """From the first address on, without the checksum."""
    start: int
    """The number of the first soft bit after its opening flag."""
    end: int
    """That of the first after its closing flag."""
    mended: bool
    """Whether it failed the checksum as it was received."""

    @property
    def destination(self) -> str | None:
        """Such as "N0CALL-7", or None if the octets are no text."""
        return self._address(0)

    @property
    def source(self) -> str | None:
        return self._address(1)

    @property
    def via(self) -> tuple[str, ...]:
        """The digipeaters, with a * on those that have repeated it."""
        names = []
        for number in range(2, _MOST_ADDRESSES):
            if self._ssid_octet(number - 1) & _LAST_ADDRESS or not (name := self._address(number)):
                break
            names.append(name + "*" * bool(self._ssid_octet(number) & _REPEATED))
            if self._ssid_octet(number) & _LAST_ADDRESS:
                return tuple(names)
        return ()

    @property
    def route(self) -> str | None:
        """The addresses as "SOURCE>DESTINATION,VIA", in printable ASCII."""
        if self.source is None or self.destination is None:
            return None
        return ",".join([f"{self.source}>{self.destination}", *self.via])

    @property
    def info(self) -> bytes:
        """What follows the addresses, control and protocol octets. Without addresses, it all."""
        if self.route is None:
            return self.data
        control, *_ = rest = self.data[_ADDRESS_OCTETS * (2 + len(self.via)) :]
        names_protocol = not control & 1 or control & ~_POLL == _UNNUMBERED_INFORMATION
        return rest[1 + names_protocol :]

    def __str__(self) -> str:
        """A line of printable ASCII, as packet radio's monitors write it."""
        text = (chr(x) if 0x20 <= x < 0x7F else f"<0x{x:02x}>" for x in self.info)
        return f"{self.route or '?'}:{''.join(text)}"

    def _ssid_octet(self, number: int) -> int:
        return self.data[_ADDRESS_OCTETS * number + _CALL_SIGN_OCTETS]

    def _address(self, number: int) -> str | None:
        if len(self.data) <= _ADDRESS_OCTETS * (number + 1):
            return None
        octets = self.data[_ADDRESS_OCTETS * number :][:_CALL_SIGN_OCTETS]
        name = bytes(octet >> 1 for octet in octets).decode().rstrip(" \0")
        if any(octet & 1 for octet in octets) or not name.isprintable():
            return None
        ssid = self._ssid_octet(number) >> 1 & 0xF
        return f"{name}-{ssid}" if ssid else name


class Mending(Settings):
    mend = flag(True)
    """Tries the likeliest errors against the checksum of a frame that fails it."""


class DeframerSettings(Mending):
    framing = choice(REQUIRED, FRAMINGS)
    """AX.25, without or with G3RUH's scrambler, which is usual from 4800 Bd up."""
    modulation = choice("dbpsk", BINARY_MODULATIONS)
    """That of the soft bits. DBPSK's are changes of the level, and the others' are levels."""


def binary_modulation(modulation: Any, differential: bool | None = None) -> str:
    """The deframer's name for a receiver's modulation, which may be a constellation."""
    if isinstance(modulation, str) and modulation.lower() in BINARY_MODULATIONS:
        return modulation.lower()
    sent = alphabet(modulation, differential)
    if len(sent.points) != 2:
        raise InputError(f"framing must go with one bit a symbol: {', '.join(BINARY_MODULATIONS)}")
    return "dbpsk" if sent.differential else "bpsk"


@takes(DeframerSettings)
def native_config(**keywords: Unpack[typed.DeframerSettings]) -> Any:
    """The settings for the C++ class, which `Deframer` and its block share."""
    given = DeframerSettings(keywords)
    scrambled = given.framing == "ax25-g3ruh"
    return _native.DeframerConfig(given.modulation == "dbpsk", scrambled, given.mend)


class Deframer:
    """Undoes NRZI, the scrambler and HDLC. The output does not depend on how the input is cut."""

    @takes(DeframerSettings)
    def __init__(self, **keywords: Unpack[typed.DeframerSettings]) -> None:
        self._native = _native.Deframer(native_config(**keywords))

    @property
    def failed_checks(self) -> int:
        """How many readings failed the checksum. Expect at most one false frame for each 32,768."""
        return self._native.failed_checks

    def process(self, llr: ArrayLike) -> list[Packet]:
        """Takes the next soft bits, log P(1)/P(0), any number of them."""
        array = np.asarray(llr)
        if array.ndim != 1 or array.dtype.kind not in "fi":
            raise InputError(
                "llr must be one row of signed real numbers, such as result.llr; for hard bits, "
                "give 60.0 * bits - 30"
            )
        with np.errstate(over="ignore"):
            return _packets(self._native.process(array.astype(np.float32, copy=False)))

    def finish(self) -> list[Packet]:
        """A last frame that was waiting to be mended. The next soft bit starts a new stream."""
        return _packets(self._native.finish())


@takes(DeframerSettings)
def deframe(llr: ArrayLike, **keywords: Unpack[typed.DeframerSettings]) -> list[Packet]:
    """`Deframer` on a whole array."""
    deframer = Deframer(**keywords)
    return deframer.process(llr) + deframer.finish()


def _packets(frames: list[Any]) -> list[Packet]:
    return [Packet(each.octets, each.start, each.end, each.mended) for each in frames]
