# SPDX-License-Identifier: GPL-3.0-or-later
"""What the octets of a frame that is coded by itself hold: a packet, and its checksums."""

import binascii
from collections.abc import Iterator
from typing import NamedTuple

_CHECKSUM_SIZE = 2
_REVERSED = bytes(int(f"{octet:08b}"[::-1], 2) for octet in range(256))
_SQUITTER_SIZE, _DOWNLINK_HEADER, _LONGEST_LPDU = 64, 6, 256


class Packet(NamedTuple):
    data: bytes
    header: int  # The octets that show it to be a packet at all.
    whole: bool  # Whether every checksum in it holds.


def with_checksum(data: bytes) -> bytes:
    """CRC-16/X-25, which is the CCITT's with each octet and the result reflected."""
    remainder = binascii.crc_hqx(data.translate(_REVERSED), 0xFFFF) ^ 0xFFFF
    return data + remainder.to_bytes(2, "big").translate(_REVERSED)


def _holds(data: bytes) -> bool:
    return with_checksum(data[:-_CHECKSUM_SIZE]) == data


class Plain:
    """Data fill the frame."""

    checked = False

    def split(self, data: bytes, room: int) -> Iterator[bytes]:
        """The packets that carry `data`, of `room` octets at most."""
        return (data[first : first + room] for first in range(0, len(data), room))

    def read(self, octets: bytes) -> Packet | None:
        """The packet in a frame's octets, if there is one."""
        return Packet(octets, len(octets), True)


class Checked(Plain):
    """Data fill the frame, up to a checksum."""

    checked = True

    def split(self, data: bytes, room: int) -> Iterator[bytes]:
        room -= _CHECKSUM_SIZE
        return (with_checksum(each.ljust(room, b"\0")) for each in super().split(data, room))

    def read(self, octets: bytes) -> Packet | None:
        return Packet(octets[:-_CHECKSUM_SIZE], len(octets), True) if _holds(octets) else None


class Hfdl(Checked):
    """A squitter, or a header and the LPDUs that it lists. The packet keeps its checksums."""

    def split(self, data: bytes, room: int) -> Iterator[bytes]:
        """PDUs are sent as they are. Other data go in the LPDUs of downlinks."""
        pdus, place = [], 0
        while (pdu := self.read(data[place : place + room])) and len(pdu.data) <= room:
            pdus.append(pdu.data)
            place += len(pdu.data)
        if place == len(data):
            yield from pdus
            return
        each_lpdu = 1 + _CHECKSUM_SIZE
        room -= _DOWNLINK_HEADER + _CHECKSUM_SIZE
        count = min(-(-room // (_LONGEST_LPDU + 1)), 15)
        size = min(room // count - each_lpdu, _LONGEST_LPDU - _CHECKSUM_SIZE)
        for burst in Plain().split(data, count * size):
            lpdus = [with_checksum(each) for each in Plain().split(burst, size)]
            header = bytes([len(lpdus) << 2 | 3]).ljust(_DOWNLINK_HEADER, b"\0")
            yield with_checksum(header + bytes(len(each) - 1 for each in lpdus)) + b"".join(lpdus)

    def read(self, octets: bytes) -> Packet | None:
        header, sizes = _hfdl_header(octets) if octets else (0, b"")
        header += _CHECKSUM_SIZE
        end = header + sum(sizes) + len(sizes)
        if end > len(octets) or not _holds(octets[:header]):
            return None
        whole, place = True, header
        for size in sizes:
            whole &= _holds(octets[place : place + size + 1])
            place += size + 1
        return Packet(octets[:end], header, whole)


def _hfdl_header(octets: bytes) -> tuple[int, bytes]:
    """Its length without the checksum, and the size octets in it."""
    if not octets[0] & 1:
        return _SQUITTER_SIZE, b""
    if octets[0] & 2:
        end = _DOWNLINK_HEADER + (octets[0] >> 2 & 15)
        return end, octets[_DOWNLINK_HEADER:end]
    end, sizes = 2, b""
    for _ in range((octets[0] >> 4 & 7) + 1):  # For each aircraft.
        count = octets[end + 1] >> 4 if end + 1 < len(octets) else 0
        sizes += octets[end + 2 : end + 2 + count]
        end += 2 + count
    return end, sizes


CHECKSUMS = {"none": Plain(), "crc-16-x25": Checked(), "hfdl": Hfdl()}
LEAST_ROOM = 16
"""The octets that a frame must hold for any of them."""
