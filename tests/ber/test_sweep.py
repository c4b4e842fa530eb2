# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep gives one answer wherever it runs, and however often it is interrupted."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.pfeq import InputError, ber, cli
from gnuradio.pfeq.ber import links, receivers, runs, sweep
from gnuradio.pfeq.ber.journal import Journal
from support.scenarios import simulate, text

LINK = "taps = 2\ndoppler = 0.01\nsymbols = 1000"
METHODS = [
    'name = "viterbi"',
    'name = "mixture-kalman"\nparticles = 16',
    'name = "psp-lms"\ntune.step = [0.01, 0.3]',
]
TEXT = text(LINK, METHODS, [5, 15, 60], "errors = 100\nbits = 40000\nruns = 4")
SCENARIO = ber.parse(TEXT, name="mine")


@pytest.fixture(scope="module")
def expected():
    return ber.simulate(SCENARIO, workers=1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(TEXT)
    return tmp_path


def test_each_point_stops_at_the_first_run_that_meets_the_rule(expected):
    def met(errors):
        spread = sum(count > 0 for count in errors) >= 2
        return len(errors) >= 4 and ((sum(errors) >= 100 and spread) or len(errors) >= 40)

    assert {4, 40} < {point.runs for point in expected.points}
    for point in expected.points:
        assert met(point.run_errors)
        assert not met(point.run_errors[:-1])


def test_every_method_sees_the_same_bits_fading_and_noise():
    # Two different computations of one decision, on a flat channel.
    methods = ['name = "viterbi"', 'name = "matched-filter-bound"']
    link = "doppler = 0.01\nsymbols = 1000"
    first, second = simulate(link, methods).points
    assert first.run_errors == second.run_errors
    assert len(set(first.run_errors)) > 3
    assert simulate(link, extra="seed = 2").points[0].run_errors != first.run_errors


@pytest.mark.parametrize("method", ["gr-lms", "gr-dfe", "gr-cma"])
def test_a_stock_equalizer_does_not_depend_on_what_the_heap_holds(method):
    link = links.make({"taps": 2, "symbols": 200, "training": 50})
    trial = next(link.transmit(10, np.random.default_rng(1)))
    receiver, outputs, held = receivers.find(method, link), set(), []
    told = {name: trial.facts[name] for name in receiver.told}
    for size in range(1500, 2000, 16):
        held.append([b"\xff" * size for _ in range(20)][::7])  # Leaves holes full of NaN.
        outputs.add(receiver.receive(trial, step=0.05, delay=2, **told).tobytes())
    assert len(outputs) == 1


def test_the_number_of_workers_changes_nothing(expected):
    assert ber.simulate(SCENARIO, workers=3).to_json() == expected.to_json()


def test_an_interrupted_sweep_repeats_no_run(expected, tmp_path, monkeypatch):
    done = []

    def recording(curve, snr_db, seed, tuned, indices):
        done.extend((curve.label, snr_db, index) for index in indices)
        return runs.run_batch(curve, snr_db, seed, tuned, indices)

    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "run_batch", recording)
    journal = Journal(SCENARIO, tmp_path)
    with pytest.raises(KeyboardInterrupt):
        ber.simulate(SCENARIO, workers=1, journal=journal, progress=interrupt)
    before = len(done)
    with journal.path.open("a") as file:
        file.write('\n{"method": "viterbi", "sn')
    assert ber.simulate(SCENARIO, workers=1, journal=journal).to_json() == expected.to_json()
    assert before < len(done) == len(set(done))
    assert not Journal(SCENARIO.changed(seed=2), tmp_path).exists()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_command_leaves_no_worker_and_no_partial_output(folder, ending):
    (folder / "long.toml").write_text(text(LINK, snr_db=60, stop="bits = 1e12"))
    command = [sys.executable, "-m", "gnuradio.pfeq", "ber", "long.toml", "--workers", "2"]
    process = subprocess.Popen(
        [*command, "--csv", "out.csv"], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        while not list(folder.glob("cache/pfeq/ber/*")):
            assert process.poll() is None
            time.sleep(0.05)
    finally:
        # Ctrl-C reaches the whole group, and a kill only the parent.
        (os.killpg if ending == signal.SIGINT else os.kill)(process.pid, ending)
    # The workers hold this pipe too, so it closes only when they have all ended.
    _, complaints = process.communicate(timeout=60)
    assert "Traceback" not in complaints
    assert (process.returncode == 130 and "resumes" in complaints) == (ending == signal.SIGINT)
    assert {path.name for path in folder.iterdir()} == {"cache", "long.toml", "mine.toml"}


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    start = "import asyncio, sys, distributed\nasync def main():\n"
    start += "    async with distributed.Worker(sys.argv[1], name=sys.argv[2], nthreads=1,"
    start += " host='127.0.0.1', dashboard=False, dashboard_address='127.0.0.1:0') as worker:\n"
    start += "        await worker.finished()\nasyncio.run(main())"
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback
    )
    with cluster, distributed.Client(cluster) as client:
        address = cluster.scheduler_address
        workers = [
            subprocess.Popen([sys.executable, "-c", start, address, name], cwd=tmp_path)
            for name in ("doomed", "spared")
        ]

        def end_one(share):
            if share > 0.3:
                workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            report = ber.simulate(SCENARIO, scheduler=address, progress=end_one)
            assert [worker.poll() for worker in workers] == [-signal.SIGKILL, None]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert report.to_json() == expected.to_json()


def test_a_scheduler_without_dask_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        ber.simulate(SCENARIO, scheduler="unused")


def test_the_command_writes_the_table_csv_json_and_figure(expected, folder, capfd):
    outputs = ["--csv", "a.csv", "--json", "a.json", "--plot", "a.pdf"]
    assert cli.main(["ber", "mine.toml", "--workers", "1", *outputs]) == 0
    table = capfd.readouterr().out
    assert "< " in table
    with open("a.csv") as file:
        rows = [
            (row["method"], float(row["snr_db"]), int(row["bits"]), float(row["ber"]))
            for row in csv.DictReader(file)
        ]
    assert rows == [(p.method, p.snr_db, p.bits, p.errors / p.bits) for p in expected.points]
    stored = json.loads((folder / "a.json").read_text())
    assert (stored["seed"], stored["scenario_text"]) == (1, TEXT)
    assert {"gr-pfeq", "gnuradio", "numpy"} <= set(stored["versions"])
    assert (folder / "a.pdf").read_bytes().startswith(b"%PDF")
    assert not list(folder.glob("cache/pfeq/ber/*"))
    assert cli.main(["ber", "--results", "a.json"]) == 0
    assert capfd.readouterr().out == table


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"version": 1', '"version": 2'),
        ('"method":"viterbi"', '"method":"other"'),
        ('"snr_db":5.0', '"snr_db":"5"'),
        ('"ber":0.', '"ber":-0.'),
        (" ]\n}", ""),
    ],
)
def test_damaged_results_are_refused(expected, folder, capfd, old, new):
    (folder / "a.json").write_text(expected.to_json().replace(old, new))
    assert cli.main(["ber", "--results", "a.json"]) == 2
    assert "'a.json' is not a whole file" in capfd.readouterr().err


def test_a_terminal_that_lacks_a_letter_still_gets_the_table(folder, monkeypatch):
    (folder / "odd.toml").write_text(text(LINK, extra='title = "Djurić"'), "utf-8")
    with open("table", "w", encoding="ascii") as terminal:
        monkeypatch.setattr(sys, "stdout", terminal)
        assert cli.main(["ber", "odd.toml", "--workers", "1"]) == 0
    assert (folder / "table").read_text().startswith("Djuri?")


def test_a_label_stays_text_everywhere(folder, capfd):
    method = 'name = "viterbi"\nlabel = "=1+$\\\\frac$\\u001b[2J"'
    (folder / "odd.toml").write_text(text(LINK, method))
    assert cli.main(["ber", "odd.toml", "--workers", "1", "--csv", "-", "--plot", "a.png"]) == 0
    printed = capfd.readouterr()
    assert printed.out.splitlines()[1].startswith("'=1+")
    assert "\x1b" not in printed.out + printed.err


def test_builtin_scenarios_are_listed_and_copied_but_never_over_a_file(folder, capfd):
    assert cli.main(["ber", "--list"]) == 0
    assert "three-ray" in capfd.readouterr().out
    assert cli.main(["ber", "two-ray", "--copy", "copy.toml"]) == 0
    assert ber.load("copy.toml").curves == ber.load("two-ray").curves
    assert cli.main(["ber", "two-ray", "--copy", "mine.toml"]) == 2
    assert cli.main(["ber", "mine.toml", "--csv", "mine.toml"]) == 2
    assert (folder / "mine.toml").read_text() == TEXT
    assert cli.main(["ber", "tworay"]) == 2
    assert "did you mean 'two-ray'" in capfd.readouterr().err
