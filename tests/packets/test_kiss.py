# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS frames, and the TCP port on the loopback address."""

import contextlib
import socket
import struct

import numpy as np
import pytest
from gnuradio import pfeq
from gnuradio.pfeq import kiss
from support.ax25 import kiss_frames
from support.flowgraphs import wait_until


def awkward_frames(rng, count):
    octets = [0xC0, 0xDB, 0xDC, 0xDD, 0, 65]
    return [bytes(rng.choice(octets, rng.integers(1, 40)).tolist()) for _ in range(count)]


def test_any_frames_can_be_read_back_and_a_cut_costs_only_the_last():
    rng = np.random.default_rng(1)
    for _ in range(100):
        frames = awkward_frames(rng, 5)
        pieces = [kiss.encode(each) for each in frames]
        assert kiss_frames(b"".join(pieces)) == frames
        cut = rng.integers(len(b"".join(pieces)))
        whole = np.sum(np.cumsum([*map(len, pieces)]) <= cut)
        assert kiss_frames(b"".join(pieces)[:cut]) == frames[:whole]


@pytest.fixture
def port():
    """A server, a way to connect to it, and its warnings."""
    warnings = []
    with contextlib.ExitStack() as opened:
        server = opened.enter_context(kiss.Server(0, warn=warnings.append))

        def connect():
            return opened.enter_context(socket.create_connection(("127.0.0.1", server.port), 60))

        yield server, connect, warnings


def all_from(client):
    with client.makefile("rb") as file:
        return kiss_frames(file.read())


def test_clients_that_talk_leave_or_come_late_disturb_no_other(port):
    server, connect, warnings = port
    assert server.host == "127.0.0.1"
    frames = awkward_frames(np.random.default_rng(2), 20)
    quiet, talker, half_closed, leaver, crasher = (connect() for _ in range(5))
    talker.sendall(kiss.encode(b"to be transmitted") * 100)
    half_closed.shutdown(socket.SHUT_WR)
    crasher.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wait_until(lambda: server.attend() == 5)
    server.send(frames[0])
    leaver.close()
    crasher.close()
    for frame in frames[1:10]:
        server.send(frame)
    wait_until(lambda: server.attend() == 3)
    late = connect()
    wait_until(lambda: server.attend() == 4)
    for frame in frames[10:]:
        server.send(frame)
    server.close()
    assert [all_from(each) for each in (quiet, talker, half_closed)] == [frames] * 3
    assert (all_from(late), warnings) == (frames[10:], [])


def test_a_client_that_stops_reading_is_dropped_and_nothing_waits_for_it(port):
    server, connect, warnings = port
    stalled, reader = connect(), connect()
    wait_until(lambda: server.attend() == 2)
    frame = bytes(range(256)) * 16
    with reader.makefile("rb") as file:
        for _ in range(3000):
            server.send(frame)
            assert file.read(len(kiss.encode(frame))) == kiss.encode(frame)
    assert server.attend() == 1 and "stopped reading" in warnings[0]
    assert set(all_from(stalled)) == {frame}


def test_one_client_too_many_is_turned_away_until_another_leaves(port):
    server, connect, warnings = port
    clients = [connect() for _ in range(kiss.MAX_CLIENTS + 1)]
    wait_until(lambda: server.attend() and warnings)
    assert all_from(clients[-1]) == [] and "turned away" in warnings[0]
    clients[0].close()
    newcomer = connect()
    server.send(b"welcome")
    server.close()
    assert all_from(newcomer) == all_from(clients[1]) == [b"welcome"]


def test_a_port_in_use_is_a_clear_error(port):
    with pytest.raises(pfeq.InputError, match="already in use"):
        kiss.Server(port[0].port)
