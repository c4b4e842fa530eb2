# SPDX-License-Identifier: GPL-3.0-or-later
"""Control blocks as GSMTAP packets, and those in a pcap file."""

import math
import socket
import struct
import urllib.parse

from ...core.errors import InputError
from .control import Block

UDP_PORT = 4729
_VERSION, _HEADER_WORDS, _UM = 2, 4, 1
_BCCH, _CCCH = 1, 2
_RAW_IP = 101
_LOOPBACK = bytes([127, 0, 0, 1])

PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, _RAW_IP)


def _decibels(ratio: float) -> int:
    return max(-128, min(127, round(10 * math.log10(max(ratio, 1e-30)))))


def packet(block: Block, arfcn: int = 0) -> bytes:
    """The payload of a UDP datagram. The level is gr-gsm's: samples are volts across 50 ohms."""
    level, snr = _decibels(block.power / 50), _decibels(block.power / block.noise - 1)
    channel = _BCCH if block.is_broadcast else _CCCH
    fields = _VERSION, _HEADER_WORDS, _UM, 0, arfcn, level, snr, block.frame_number, channel
    return struct.pack(">BBBBHbbIB3x", *fields) + block.data


def pcap_record(block: Block, arfcn: int = 0) -> bytes:
    """What follows PCAP_HEADER for each block. Its time counts from the start of the stream."""
    payload = packet(block, arfcn)
    udp = struct.pack(">HHHH", UDP_PORT, UDP_PORT, 8 + len(payload), 0) + payload
    datagram = _ip_header(len(udp)) + udp
    seconds, microseconds = divmod(round(block.time * 1e6), 10**6)
    return struct.pack("<IIII", seconds, microseconds, len(datagram), len(datagram)) + datagram


def _ip_header(payload_size: int) -> bytes:
    def header(checksum: int) -> bytes:
        version_and_length, time_to_live, udp = 0x45, 64, 17
        fields = version_and_length, 20 + payload_size, time_to_live, udp, checksum
        return struct.pack(">BxH4xBBH", *fields) + 2 * _LOOPBACK

    return header(-sum(struct.unpack(">10H", header(0))) % 0xFFFF)


class Sender:
    """Sends packets to "HOST" or "HOST:PORT", whether or not anything listens there."""

    def __init__(self, address: str) -> None:
        try:
            parts = urllib.parse.urlsplit(f"//{address}")
            if not parts.hostname or parts.netloc != address or "@" in address or parts.port == 0:
                raise ValueError("it is not of that form")
            family, kind, _, _, self._address = socket.getaddrinfo(
                parts.hostname, parts.port or UDP_PORT, type=socket.SOCK_DGRAM
            )[0]
        except (ValueError, OSError) as error:
            raise InputError(
                f"cannot send to {address!r}; give HOST or HOST:PORT, such as 127.0.0.1 ({error})"
            ) from None
        self._socket = socket.socket(family, kind)

    def send(self, payload: bytes) -> None:
        self._socket.sendto(payload, self._address)

    def close(self) -> None:
        self._socket.close()
