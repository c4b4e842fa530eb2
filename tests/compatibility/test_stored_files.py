# SPDX-License-Identifier: GPL-3.0-or-later
"""What people stored with each release still opens, and means what it meant."""

import csv
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml
from gnuradio.pfeq import ber, cli, practice, waveforms
from support import grc

RELEASES = sorted(Path(__file__).parent.glob("v*"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def finished(flowgraph, folder):
    """Compiles it, sets each variable that our blocks follow, and runs it to its end."""
    [script] = grc.compile_flowgraphs([flowgraph], folder)
    top = runpy.run_path(script)[script.stem]()
    for name in {"snr_db", "variance", "carrier"} & vars(top).keys():
        getattr(top, f"set_{name}")(getattr(top, name) * 1.01)
    top.run()
    return top


def test_the_flowgraphs_hold_every_block(release):
    held = set().union(*map(grc.block_ids, release.glob("*.grc")))
    assert held >= json.loads((release / "blocks.json").read_text()).keys()


def test_the_equalizers_in_a_flowgraph_recover_its_bits(release, tmp_path):
    top = finished(release / "equalizers.grc", tmp_path)
    blocks = yaml.safe_load((release / "equalizers.grc").read_text())["blocks"]
    names = [each["name"] for each in blocks if each["id"].endswith("_equalizer")]
    assert names
    for name in names:
        wrong = np.not_equal(getattr(top, f"{name}_bits").data(), top.bits)
        assert wrong[100:].mean() < 0.01, name


def test_the_receivers_in_a_flowgraph_receive(release, tmp_path):
    top = finished(release / "receivers.grc", tmp_path)
    assert list(top.frame_bits.data()) == top.bits
    assert len(top.baseband.data()) == 2 * practice.BAUD
    assert top.bursts.num_messages() > 100
    line = 1 - np.array(top.blind_bits.data())
    descrambled = "".join(map(str, line[17:] ^ line[5:-12] ^ line[:-17]))
    word = np.unpackbits(np.frombuffer(b"came", np.uint8), bitorder="little")
    assert descrambled.count("".join(map(str, word))) > 10


def test_a_waveform_sends_the_same_symbols(release):
    variants = waveforms.load(release / "waveform.toml").every_variant
    sent = {
        each.variant: each.symbols(np.arange(each.bits_per_frame) % 3 // 2) for each in variants
    }
    stored = json.loads((release / "waveform.json").read_text())
    assert sent.keys() == stored.keys()
    for name, eighths in stored.items():
        assert np.allclose(sent[name], np.exp(0.25j * np.pi * np.array([*map(int, eighths)])))


def test_a_scenario_gives_the_same_curves(release):
    then = ber.Report.load(release / "ber.json")
    now = ber.simulate(ber.load(release / "scenario.toml"), workers=1)
    assert (now.title, now.settings, now.figure) == (then.title, then.settings, then.figure)
    for new, old in zip(now.points, then.points, strict=True):
        assert (new.method, new.snr_db) == (old.method, old.snr_db)
        assert new.ber_low <= old.ber_high and old.ber_low <= new.ber_high


def test_error_rate_results_open_whole(release, tmp_path):
    outputs = {kind: tmp_path / f"ber.{kind}" for kind in ("json", "csv", "png")}
    flags = [f"--{kind.replace('png', 'plot')}={path}" for kind, path in outputs.items()]
    assert cli.main(["ber", "--results", str(release / "ber.json"), *flags]) == 0
    for kind, read in (("json", json.load), ("csv", lambda file: list(csv.DictReader(file)))):
        with open(release / f"ber.{kind}") as then, open(outputs[kind]) as now:
            assert not list(differences(read(then), read(now), same=lambda a, b: a == b))


def differences(then, now, same, place=""):
    """Where `now` lacks something of `then`, or holds what is not the `same`."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then:
            yield from differences(then[key], now.get(key, KeyError), same, f"{place}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, same, f"{place}[{index}]")
    elif not same(then, now):
        yield f"{place} was {then!r}, and is {now!r}"


@pytest.mark.parametrize("kind", ["blind", "framed"])
def test_a_summary_has_the_same_fields(release, kind, tmp_path, capsys):
    path = str(tmp_path / "audio.wav")
    if kind == "blind":
        soundfile.write(path, practice.audio()[:48000], 48000)
        signal = ["--baud", "9k6", "--modulation", "dbpsk", "--carrier", "12k"]
    else:
        shape = waveforms.load(release / "waveform.toml")
        bits = np.random.RandomState(1).randint(0, 2, shape.bits_per_frame)
        soundfile.write(path, np.pad(shape.transmit(bits, 8000, 1500).real / 4, 2000), 8000)
        signal = ["--waveform", str(release / "waveform.toml")]
    assert cli.main(["equalize", path, *signal, "--json"]) == 0
    then = json.loads((release / "equalize.json").read_text())[kind]
    now = json.loads(capsys.readouterr().out)
    # What is measured may get better, and what was null may come to be measured.
    alike = differences(
        then, now, lambda a, b: type(a) is type(b) or (a is None and b is not KeyError)
    )
    assert not list(alike)
    assert not list(differences(then["signal"], now["signal"], lambda a, b: a == b))
    assert (now["format"], now["version"], now["input"]["samples"]) == (
        then["format"],
        then["version"],
        then["input"]["samples"],
    )
