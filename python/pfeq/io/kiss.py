# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS, in which packet radio programs take frames: as bytes, and from a TCP port."""

import contextlib
import socket
from typing import Self

from ..core.errors import InputError, whole_number
from .recordings._recording import Warn, warn_by_default

LOOPBACK = "127.0.0.1"
MAX_CLIENTS = 32

_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_DATA_FOR_PORT_0 = b"\0"
_BACKLOG_BYTES = 1 << 17  # Minutes of a busy channel.


def encode(frame: bytes) -> bytes:
    """One data frame. Any number of them, joined, are a KISS file."""
    escaped = frame.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
    return _END + _DATA_FOR_PORT_0 + escaped + _END


class Server:
    """A TCP port that sends each frame to the clients connected at the time, and never waits.

    The system's own buffers do the queueing, so it needs no thread. A client that lets its buffer
    fill is disconnected. What clients send is thrown away. Port 0 takes any free one.
    """

    def __init__(self, port: int, host: str = LOOPBACK, warn: Warn = warn_by_default) -> None:
        port = whole_number("port", port, 0, 65535)
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            self._listener = socket.create_server(address, family=family)
        except (OSError, ValueError) as error:
            reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            raise InputError(
                f"cannot listen on port {port} of {host!r}: {reason}. Choose a free port, and an "
                "address of this machine"
            ) from None
        self._listener.setblocking(False)
        self.host, self.port = self._listener.getsockname()[:2]
        self._warn = warn
        # For each, whether it has shut its side. Such a one may have gone, or may only listen.
        self._clients: dict[socket.socket, bool] = {}

    def attend(self) -> int:
        """Lets new clients in, and returns how many there are. Call it now and then."""
        for client in list(self._clients):
            self._drain(client)
        for _ in range(4 * MAX_CLIENTS):
            try:
                client = self._listener.accept()[0]
            except OSError:
                break
            self._admit(client)
        return len(self._clients)

    def send(self, frame: bytes) -> None:
        self.attend()
        data = encode(frame)
        for client in list(self._clients):
            try:
                if client.send(data, socket.MSG_NOSIGNAL) < len(data):
                    raise BlockingIOError
            except BlockingIOError:
                self._warn("a KISS client was disconnected, because it had stopped reading")
                self._drop(client)
            except OSError:
                self._drop(client)

    def close(self) -> None:
        self.attend()  # Closing on unread input would reset a connection, and lose its last frames.
        for client in list(self._clients):
            self._drop(client)
        self._listener.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _admit(self, client: socket.socket) -> None:
        if len(self._clients) == MAX_CLIENTS:
            if not any(self._clients.values()):
                self._warn(
                    f"a KISS client was turned away, because there are {MAX_CLIENTS} already"
                )
                client.close()
                return
            self._drop(next(each for each, shut in reversed(self._clients.items()) if shut))
        client.setblocking(False)
        with contextlib.suppress(OSError):
            client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BACKLOG_BYTES)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients[client] = False
        self._drain(client)

    def _drain(self, client: socket.socket) -> None:
        try:
            self._clients[client] = self._clients[client] or not client.recv(_BACKLOG_BYTES)
        except BlockingIOError:
            pass
        except OSError:
            self._drop(client)

    def _drop(self, client: socket.socket) -> None:
        del self._clients[client]
        client.close()
