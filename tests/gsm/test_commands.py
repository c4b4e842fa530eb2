# SPDX-License-Identifier: GPL-3.0-or-later
"""`pfeq gsm` and `pfeq gsm-compare`."""

import json
import socket
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.pfeq import gsm
from gnuradio.pfeq.cli import main
from gnuradio.pfeq.gsm import coding, transmitter
from scipy.signal import resample
from support.recordings import write

CAPTURES = {"gsm-953.6MHz-500k": 500e3, "gsm-953.6MHz-1M": 1e6, "gsm-940.8MHz-542k": 64e6 / 118}
BLOCKS = transmitter.idle_blocks(26, 100)
LINES = "".join(f"{frame} {data.hex()}\n" for frame, data in BLOCKS.items())


def resampled(samples, old_rate, new_rate, shift=0.0):
    count = round(len(samples) * new_rate / old_rate)
    return resample(samples, count) * np.exp(2j * np.pi * shift / new_rate * np.arange(count))


@pytest.fixture(autouse=True)
def cell(tmp_path, monkeypatch):
    """A cell 12 kHz low at 400 kHz, also as 16.wav in the working folder."""
    monkeypatch.chdir(tmp_path)
    sent = transmitter.idle_cell(26, bsic=45, first_frame=100, edge_timeslots=[6])
    samples = resampled(0.4 * sent, gsm.SAMPLE_RATE, 400e3, -12e3)
    write(Path("16.wav"), samples, 400e3)
    return samples


def run(command, *more):
    return main([*command.split(), *map(str, more)])


@pytest.mark.parametrize("name", CAPTURES)
def test_every_block_is_found_off_the_air(name, recordings):
    outputs = []
    for _ in range(2):
        arguments = CAPTURES[name], recordings / f"{name}.cfile"
        assert run("gsm --blocks out --pcap out.pcap --samp-rate", *arguments) == 0
        outputs.append([Path("out").read_text(), Path("out.pcap").read_bytes()])
    assert outputs[0] == outputs[1]
    lines = outputs[0][0].splitlines()
    assert set(lines) >= set((recordings / f"{name}.truth").read_text().splitlines())
    # What gr-gsm misses is well formed too: a radio resource message, or a filler.
    assert all(line.split()[1][2:4] in ("06", "2b") for line in lines)


@pytest.mark.parametrize(
    ("rate", "shift"), [(300e3, 41e3), (2.4e6, -58e3), (270833, 0), (192e3, 0)]
)
def test_a_capture_at_another_rate_and_50_khz_off(rate, shift, recordings, capsys):
    samples = np.fromfile(recordings / "gsm-953.6MHz-500k.cfile", np.complex64)
    write(Path("x.cfile"), resampled(samples, 500e3, rate, shift), rate)
    assert run("gsm x.cfile --json --samp-rate", rate) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["carrier_error_hz"] == pytest.approx(8700 + shift, abs=50)
    expected = {"blocks": 7, "bsic": 56, "country": "272", "network": "02", "identity": 0x3B2D}
    assert facts.items() >= expected.items()


def test_the_summary_names_the_cell_and_nothing_is_sent(capsys, monkeypatch):
    monkeypatch.delattr(socket, "socket")
    assert run("gsm 16.wav") == 0
    rows = {line[:16].strip(): line[16:] for line in capsys.readouterr().out.splitlines()}
    assert list(rows.values())[:5] == ["45", "001", "01", "2", "3"]
    assert float(rows["carrier error"].split()[0]) == pytest.approx(-12e3, abs=30)
    assert "26 of them 8PSK" in rows["bursts"]
    assert rows["control blocks"] == f"{len(BLOCKS)} decoded, 0 failed"


def test_the_pcap_and_the_datagrams_hold_gsmtap():
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(10)
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        assert run("gsm 16.wav --arfcn 17 --pcap out --udp", address) == 0
        datagrams = [listener.recv(100) for _ in BLOCKS]
    pcap = Path("out").read_bytes()
    assert struct.unpack_from("<IHH12xI", pcap) == (0xA1B2C3D4, 2, 4, 101)
    records = struct.iter_unpack("<IIII20s8s39s", pcap[24:])
    for frame, record, datagram in zip(BLOCKS, records, datagrams, strict=True):
        seconds, microseconds, stored, length, ip, udp, payload = record
        assert seconds + microseconds / 1e6 == pytest.approx((frame - 100) * 0.06 / 13, abs=1e-4)
        assert stored == length == 67 and struct.unpack_from(">BxH5xB", ip) == (0x45, 67, 17)
        assert sum(struct.unpack(">10H", ip)) % 0xFFFF == 0
        assert struct.unpack(">2xHH2x", udp) == (4729, 47)
        channel = 1 if frame % 51 == 2 else 2
        assert struct.unpack_from(">4BH2xIB", payload) == (2, 4, 1, 0, 17, frame, channel)
        assert payload == datagram and payload[16:] == BLOCKS[frame]


def test_a_pipe_in_and_a_pipe_out(cell):
    options = ["-", "--format", "cu8", "--samp-rate", "400k", "--blocks", "-"]
    done = subprocess.run(
        [sys.executable, "-m", "gnuradio.pfeq", "gsm", *options],
        input=write(Path("x.cu8"), cell, 400e3).read_bytes(),
        capture_output=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout.decode()) == (0, LINES)
    assert b"cell identity 3" in done.stderr


def test_a_carrier_inside_real_samples(cell, capsys):
    write(Path("16.wav"), resampled(cell, 400e3, 2e6, 500e3).real, 2e6)
    assert run("gsm 16.wav") == 2
    assert "real samples" in capsys.readouterr().err
    assert run("gsm 16.wav --carrier 500k --blocks out") == 0
    assert Path("out").read_text() == LINES


@pytest.mark.parametrize(
    ("option", "advice"), [("--swap-iq", "--swap-iq"), ("--duration 0.005", "60 ms")]
)
def test_finding_nothing_gives_advice(option, advice, capsys):
    assert run(f"gsm 16.wav --json {option}") == 1
    printed = capsys.readouterr()
    assert advice in printed.err and json.loads(printed.out)["bsic"] is None


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("gsm x.cfile --samp-rate 100k --blocks out", "--samp-rate must be at least 192000"),
        ("gsm 16.wav --method viterbi --particles 100", "--particles must be one of 1, 2, 4, 8,"),
        ("gsm 16.wav --carrier 940M --blocks out", "not its radio frequency"),
        ("gsm 16.wav --blocks out --pcap 16.wav", "would overwrite an input"),
        ("gsm 16.wav --blocks out --arfcn 1024", "--arfcn must be"),
        ("gsm 16.wav --blocks out --method sis", "unknown --method"),
        ("gsm 16.wav --blocks out --udp 127.0.0.1:port", "HOST:PORT"),
        ("gsm-compare 16.wav --case TU50", "needs an Eb/N0"),
        ("gsm-compare 16.wav --case city@10", "unknown channel"),
        ("gsm-compare 16.wav --swap-iq", "no GSM carrier"),
    ],
)
def test_a_mistake_is_named_and_loses_nothing(command, message, cell, capsys):
    write(Path("x.cfile"), cell, 400e3)
    Path("out").write_text("kept")
    assert run(command) == 2
    assert message in capsys.readouterr().err and Path("out").read_text() == "kept"


def test_a_rate_may_be_a_quotient(cell, capsys):
    write(Path("x.cfile"), resampled(cell, 400e3, 64e6 / 112, 0), 64e6 / 112)
    write(Path("x.cf32"), resampled(cell, 400e3, 13e6 / 48, 0), 13e6 / 48)
    for command in ("x.cfile --samp-rate 64e6/112", "x.cf32 --samp-rate 13M/48"):
        assert run(f"gsm {command} --json") == 0
        assert json.loads(capsys.readouterr().out)["blocks"] > 0


def test_loading_gr_gsm_is_quiet():
    pytest.importorskip("gnuradio.gsm")
    code = "import sys; from gnuradio.pfeq.gsm import peer; peer.gr_gsm(); sys.exit('heard')"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b"heard\n"


def test_a_missing_library_is_named(monkeypatch, capsys):
    monkeypatch.setattr("ctypes.util.find_library", lambda _: "libabsent.so")
    coding.library.cache_clear()
    assert run("gsm 16.wav") == 2
    assert "apt install" in capsys.readouterr().err


def test_we_hear_more_than_gr_gsm(recordings, capsys):
    cases = "--case static@6 --case TU50@12 --case HT100@12 --case EQ50@12 --case RA250@12"
    capture = recordings / "gsm-953.6MHz-500k.cfile"
    assert run(f"gsm-compare --samp-rate 500k --json --seeds 6 {cases}", capture) == 0
    for outcome in json.loads(capsys.readouterr().out)["cases"].values():
        ours, theirs = outcome["ours"], outcome["theirs"]
        assert 3 * ours["lost_blocks"] <= theirs["lost_blocks"]
        assert ours["bit_errors"] < theirs["bit_errors"] and not ours["wrong_blocks"]
