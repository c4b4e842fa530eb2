# SPDX-License-Identifier: GPL-3.0-or-later
import re
import subprocess
import sys

from generate import PACKAGE, ROOT, blocks, stale, stubs


def test_none_is_stale():
    assert not [str(path.relative_to(ROOT)) for path in stale()], "run scripts/generate"


def test_no_block_definition_is_written_by_hand():
    layouts = {f"pfeq_{each.name}.block.yml" for each in blocks.layouts()}
    assert {path.name for path in (ROOT / "grc").iterdir()} == layouts


def test_every_parameter_has_its_help():
    declared = [each for cls in stubs.all_settings().values() for each in cls.parameters.values()]
    assert declared and not [each.name for each in declared if not each.help]


def test_another_pybind11_may_spell_types_otherwise_but_not_change_names():
    ours = (PACKAGE / "_native.pyi").read_text()
    respelled = ours.replace("list[float]", "typing.List[float]")
    theirs = re.sub(r"pybind11 [\d.]+\n", "pybind11 9.9.9.\n", respelled)
    assert not stubs.says_the_same(ours, respelled)
    assert stubs.says_the_same(ours, theirs)
    assert not stubs.says_the_same(ours, theirs.replace("def set_taps", "def set_gains"))


def test_a_type_checker_sees_keywords_blocks_and_short_paths(tmp_path):
    (tmp_path / "use.py").write_text(
        """from gnuradio import pfeq
from gnuradio.pfeq.ber.sweep import simulate
from gnuradio.pfeq.errors import InputError
pfeq.equalize([1j], method="sis", sps=2, taps=3, gamma=0.5).bits.sum()
pfeq.survivor_equalizer(particles=8, training_tag="start")
pfeq.equalize([1j], partciles=8)  # wrong
pfeq.channels.fade([1j], snr_db="loud")  # wrong
pfeq.blind_receiver(samp_rate=48000)  # wrong
simulate("two-ray")  # wrong
count: int = InputError()  # wrong
"""
    )
    command = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "use.py"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert set(re.findall(r"use.py:(\d+): error", printed)) == {"6", "7", "8", "9", "10"}, printed
