# SPDX-License-Identifier: GPL-3.0-or-later
"""`pfeq equalize --framing` and `--values`, on files and live."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import pfeq
from gnuradio.pfeq import practice
from gnuradio.pfeq.cli import main
from support.ax25 import FLAG, HEADER, address, bpsk_audio, kiss_frames, levels_of, line_of
from support.flowgraphs import wait_until

SIGNAL = "--baud 9k6 --modulation dbpsk --carrier 12k"
PACKETS = f"{SIGNAL} --framing ax25-g3ruh"
PIPE = "- --format s16 --samp-rate 48k"
RELAYED = address("APRS") + address("K1A") + address("WIDE1", 1, last=True) + b"\x03\xf0"
FRAMES = [HEADER + b"first", RELAYED + b"\x1b[2J\xc0\xdb\n", b"No addresses, but a frame"]
FRAMES += [HEADER + b"again"] * 3


def burst(frames, seed=1):
    """It stops two flags after its last frame."""
    line = FLAG * 150 + line_of(frames, flags=1)[: -6 * len(FLAG)]
    return np.int16(2**15 * bpsk_audio(levels_of(line), 20, np.random.default_rng(seed)))


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("pass.wav", burst(FRAMES), 48000)


def equalize(arguments):
    return main(["equalize", *arguments.split()])


def written():
    return kiss_frames(Path("out").read_bytes()) if os.path.exists("out") else []


@contextlib.contextmanager
def running(command):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def command(arguments):
    return running([sys.executable, "-m", "gnuradio.pfeq", "equalize", *arguments.split()])


def feed(process, samples):
    process.stdin.write(samples.tobytes())
    process.stdin.flush()


def test_the_frames_and_their_summary(capsys):
    assert equalize(f"pass.wav {PACKETS} --kiss out --json") == 0
    assert written() == FRAMES
    summary = json.loads(capsys.readouterr().out)["packets"]
    routes = {each["route"]: each["frames"] for each in summary["routes"]}
    assert routes == {"N0CALL-7>CQ": 4, "K1A>APRS,WIDE1-1": 1, None: 1}
    assert (summary["frames"], summary["mended"]) == (6, 0)
    assert [each["bytes"] for each in summary["first_frames"]] == [*map(len, FRAMES)]
    assert summary["first_frames"][0]["time_s"] == pytest.approx(158 * 8 / 9600, abs=0.003)


def test_the_monitor_prints_only_text_and_makes_way_for_kiss(capfdbinary):
    assert equalize(f"pass.wav {PACKETS} --kiss - --monitor") == 0
    printed = capfdbinary.readouterr()
    assert kiss_frames(printed.out) == FRAMES
    assert b"\nK1A>APRS,WIDE1-1:<0x1b>[2J<0xc0><0xdb><0x0a>\n?:No addresses" in printed.err
    assert b"4  N0CALL-7>CQ\n" in printed.err


def test_without_frames_the_file_is_empty_and_the_other_framing_is_offered(capsys):
    assert equalize(f"pass.wav {SIGNAL} --framing ax25 --kiss out") == 1
    assert Path("out").read_bytes() == b""
    assert "Try --framing ax25-g3ruh" in capsys.readouterr().err


def test_mending_gets_more_and_can_be_turned_off():
    rng = np.random.default_rng(2)
    sent = [HEADER + rng.bytes(100) for _ in range(40)]
    audio = bpsk_audio(levels_of(FLAG * 200 + line_of(sent)), 7, rng)
    soundfile.write("weak.wav", audio, 48000, "FLOAT")
    equalize(f"weak.wav {PACKETS} --kiss out --no-mend")
    plain = set(written())
    equalize(f"weak.wav {PACKETS} --kiss out")
    assert plain < set(written()) <= set(sent)
    assert len(written()) >= len(plain) + 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{SIGNAL} --kiss out", "--kiss needs --framing"),
        (f"{SIGNAL} --kiss-port 0", "--kiss-port needs --framing"),
        (f"{SIGNAL} --framing hdlc", "unknown --framing 'hdlc'"),
        (f"{PACKETS} --modulation dqpsk", "--framing must go with one bit a symbol"),
        ("--waveform hfdl --framing ax25", "does not go with --waveform"),
        (f"{PACKETS} --kiss pass.wav", "would overwrite an input"),
        (f"{PACKETS} --kiss-port 65536", "--kiss-port must be a whole number from 0 to 65535"),
        (f"{PACKETS} --kiss-host 127.0.0.1", "needs --kiss-port"),
        (f"{PACKETS} --monitor --json", "give one of them"),
    ],
)
def test_mistakes(options, message, capsys):
    assert equalize(f"pass.wav {options}") == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == ["pass.wav"]


def test_frames_come_out_once_each_while_a_squelched_pipe_is_silent():
    with command(f"{PIPE} {PACKETS} --kiss out --bits bits") as process:
        for number in (1, 2):
            feed(process, burst(FRAMES, number))
            wait_until(lambda number=number: len(written()) >= number * len(FRAMES))
        # A pause inside a frame loses nothing.
        for piece in np.array_split(burst(FRAMES, 3), [8000]):
            feed(process, piece)
            time.sleep(0.5)
        process.communicate()
    assert (process.returncode, written()) == (0, 3 * FRAMES)
    samples = np.concatenate([burst(FRAMES, number) for number in (1, 2, 3)]) / 2**15
    unpaused = pfeq.receive_blind(samples, samp_rate=48000, baud=9600, carrier=12000)
    assert Path("bits").read_bytes() == unpaused.bits.tobytes()


def test_dire_wolfs_client_reads_the_port():
    with command(f"{PIPE} {PACKETS} --kiss-port 0") as process:
        *_, host, _, port = process.stderr.readline().decode().split()
        assert host == "127.0.0.1"
        os.mkdir("heard")
        with running(["kissutil", "-h", host, "-p", port, "-o", "heard"]):

            def heard():
                return b"".join(each.read_bytes() for each in Path("heard").iterdir())

            # There is no telling when it has connected.
            wait_until(
                lambda: feed(process, burst([RELAYED + b"hi"])) or time.sleep(0.1) or heard()
            )
            wait_until(lambda: b"K1A>APRS,WIDE1-1:hi\n" in heard())


def test_a_recording_waits_for_a_client():
    with command(f"pass.wav {PACKETS} --kiss-port 0") as process:
        port = int(process.stderr.readline().split()[-1])
        assert b"waiting" in process.stderr.readline()
        with socket.create_connection(("127.0.0.1", port), 60) as client:
            assert kiss_frames(b"".join(iter(lambda: client.recv(4096), b""))) == FRAMES
        assert process.wait() == 0


@pytest.mark.parametrize(("modulation", "width"), [("dbpsk", 1), ("dqpsk", 2), ("d8psk", 3)])
def test_values_are_the_data_of_each_symbol(modulation, width):
    rng = np.random.default_rng(3)
    values = rng.integers(0, 2**width, 4000, np.uint8)
    sent = np.repeat(pfeq.modulate(np.unpackbits(values[:, None], 1)[:, -width:], modulation), 4)
    (sent + rng.normal(0, 0.03, 2 * len(sent)).view(complex)).astype(np.complex64).tofile("x.cf32")
    assert equalize(f"x.cf32 --samp-rate 4k --baud 1k --modulation {modulation} --values out") == 0
    assert values[2500:3900].tobytes() in Path("out").read_bytes()


def test_the_practice_recording_holds_its_frames():
    practice.write("practice.wav", ax25=True)
    assert equalize(f"practice.wav {PACKETS} --kiss out") == 0
    assert len(written()) >= 90 and set(written()) <= set(practice.FRAMES)


def test_a_satellite_whose_call_sign_breaks_the_rules(recordings, capsys):
    stem = recordings / "satellites/shaonian_xing"
    assert equalize(f"{stem}.wav {PACKETS} --kiss out") == 0
    assert [each.hex() for each in written()] == stem.with_suffix(".frames").read_text().split()
    assert "4  mxsat-1>mxsat-1" in capsys.readouterr().out
