# SPDX-License-Identifier: GPL-3.0-or-later
import errno
import os
import sys

import numpy as np
import pytest
from gnuradio.pfeq import InputError
from gnuradio.pfeq.outputs import Outputs, write_file


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_bytes(b"precious")
    return tmp_path / "old"


def other_name(path, way):
    if way in ("symlink", "link"):
        getattr(os, way)(path, path.parent / "alias")
        return path.parent / "alias"
    (path.parent / "folder").symlink_to(path.parent)
    return path if way == "same" else path.parent / "folder" / path.name


@pytest.mark.parametrize("way", ["same", "symlink", "link", "folder"])
def test_an_output_is_never_an_input_or_another_output(old, way):
    alias = other_name(old, way)
    with old.open() as opened:
        for each in (old, opened.fileno()):
            with pytest.raises(InputError, match=r"--bits .* would overwrite an input"):
                Outputs({"--bits": alias}, [each])
    with pytest.raises(InputError, match="would overwrite the output of --bits"):
        Outputs({"--bits": old, "--llr": alias})


@pytest.mark.parametrize("way", ["same", "symlink", "folder"])
def test_two_outputs_collide_before_either_exists(tmp_path, way):
    with pytest.raises(InputError, match="would overwrite"):
        Outputs({"--bits": tmp_path / "new", "--llr": other_name(tmp_path / "new", way)})


@pytest.mark.parametrize(("name", "cause"), [("", "is a folder"), ("no/x", "does not exist")])
def test_an_impossible_place_is_refused_at_once(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        Outputs({"--bits": tmp_path / name})


@pytest.mark.parametrize("live", [False, True])
def test_an_error_leaves_the_folder_as_it_was(old, live):
    outputs = Outputs({"a": old, "b": old.parent / "new"}, live=live)
    with pytest.raises(ZeroDivisionError), outputs:
        outputs.write("a", b"" if live else b"half")
        raise ZeroDivisionError
    assert os.listdir(old.parent) == ["old"]
    assert old.read_bytes() == b"precious"


def test_replacing_keeps_links_and_permissions(old):
    old.chmod(0o600)
    link = other_name(old, "symlink")
    write_file(link, np.arange(3, dtype=np.uint8))
    assert link.is_symlink()
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"\0\1\2", 0o600)


def test_a_live_output_shows_each_write_and_keeps_whole_ones_on_a_full_disk(old, monkeypatch):
    def fill_up(descriptor, data, write=os.write):
        write(descriptor, data[:1])
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError) as raised, Outputs({"a": old}, live=True) as outputs:
        outputs.write("a", b"first")
        assert old.read_bytes() == b"first"
        monkeypatch.setattr(os, "write", fill_up)
        outputs.write("a", b"second")
    monkeypatch.undo()
    assert raised.value.filename == str(old)
    assert old.read_bytes() == b"first"


def test_fifos_devices_and_standard_output_are_written_in_place(tmp_path, capfd):
    os.mkfifo(tmp_path / "fifo")
    reader = os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK)
    paths = {"a": tmp_path / "fifo", "b": "-", "c": os.devnull, "d": os.devnull, "e": None}
    with Outputs(paths) as outputs:
        for option in paths:
            outputs.write(option, option)
        assert os.read(reader, 9) == b"a"
        assert outputs.console is sys.stderr
    os.close(reader)
    assert (tmp_path / "fifo").is_fifo()
    assert capfd.readouterr().out == "b"
    with pytest.raises(InputError, match="would overwrite"):
        Outputs({"a": "-", "b": "/dev/stdout"})
