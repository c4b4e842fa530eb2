# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest
from gnuradio import pfeq
from gnuradio.pfeq import bench
from gnuradio.pfeq.cli import main


@pytest.fixture(autouse=True)
def restore_simd(monkeypatch):
    monkeypatch.setenv("PFEQ_SIMD", "")


def printed(capsys, *arguments):
    assert main(["bench", *arguments]) == 0
    return capsys.readouterr().out


def test_rounds_interleave_and_ratios_pair_within_a_round(monkeypatch):
    clock, order = [0.0], []
    monkeypatch.setattr("time.process_time", lambda: clock[0])

    def case(name, costs, peer=None):
        def run():
            clock[0] += costs[order.count(name)]
            order.append(name)
            return name

        return bench.Case(name, "", lambda _: bench.Trial(run, 100, len, seconds=50), peer)

    def absent(_):
        raise bench.Unavailable("no such library")

    cases = [case("peer", [4, 40, 8]), case("us", [2, 20, 1], "peer"), bench.Case("x", "", absent)]
    peer, ours, missing = bench.measure(cases, bench.Settings(), rounds=3)
    assert order == ["peer", "us"] * 3
    assert (peer.rate, peer.ratio, peer.error_rate) == (12.5, None, 4)
    assert (ours.rate, ours.ratio, ours.real_time, ours.spread) == (50, 2, 25, 1.9)
    assert (missing.rate, missing.skipped) == (None, "no such library")


def test_a_chosen_case_brings_its_peer_and_names_its_target(capsys):
    table = printed(capsys, "survivor", "--scale", "0.01", "--rounds", "1", "--simd", "scalar")
    peer, ours = table.splitlines()[-2:]
    assert peer.startswith("stock-cma ")
    assert ours.startswith("survivor ") and "x stock-cma" in ours and "scalar" in ours


def test_every_case_runs(capsys):
    report = json.loads(printed(capsys, "--json", "--scale", "0.02", "--rounds", "1"))
    cases = {case["name"]: case for case in report["cases"]}
    assert cases.keys() == bench.all_cases().keys()
    assert all(case["skipped"] or case["rate"] > 0 for case in cases.values())
    assert cases["survivor"]["simd"] in pfeq.simd_targets()
    assert cases["survivor"]["error_rate"] < 0.005 < cases["stock-cma"]["error_rate"] < 0.45


def test_scaling_covers_each_size(capsys):
    sweeps = json.loads(printed(capsys, "--scaling", "--json", "--scale", "0.01"))["sweeps"]
    assert {each["variable"] for each in sweeps} == {
        *("particles", "taps", "level", "symbols", "streams")
    }
    assert all(point["nanoseconds"] > 0 for each in sweeps for point in each["points"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["survivr"], "did you mean 'survivor'"),
        (["--simd", "mmx"], "unknown SIMD target"),
        (["--rounds", "0"], "--rounds must be"),
        (["--scale", "nan"], "--scale must be"),
        (["--scaling", "survivor"], "leave out the cases"),
    ],
)
def test_bad_options_are_named(arguments, message, capsys):
    assert main(["bench", *arguments]) == 2
    assert message in capsys.readouterr().err
