# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs the build to a prefix of its own, and uses it from there as a new user would."""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


class User:
    """Has an empty home folder, and a copy of an installation."""

    def __init__(self, home, installation):
        self.home, self.prefix = home, home / "my prefix"
        shutil.copytree(installation, self.prefix, symlinks=True)
        (self.package,) = self.prefix.glob("lib/**/gnuradio/pfeq")
        (self.module,) = self.package.glob("_native*.so")
        self.launcher = self.prefix / "bin/pfeq"
        self.environment = {"HOME": str(home), "PATH": os.environ["PATH"]}

    def run(self, *command, status=0):
        done = subprocess.run(
            command, cwd=self.home, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def pfeq(self, *arguments, status=0):
        printed = self.run(self.launcher, *arguments, status=status)
        assert "Traceback" not in printed
        return printed


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    if Path("/usr/lib/python3/dist-packages/gnuradio/pfeq").exists():
        pytest.skip("the system's own gr-pfeq would hide the one under test")
    prefix = tmp_path_factory.mktemp("installed")
    command = ["cmake", "--install", ROOT / "build", "--prefix", prefix]
    # Naming the component spares the manifest of a real installation from this build.
    subprocess.run([*command, "--component", "Unspecified"], check=True, stdout=subprocess.DEVNULL)
    return prefix


@pytest.fixture
def user(tmp_path, installation):
    return User(tmp_path, installation)


def test_one_command_shows_the_blocks_to_the_systems_companion(user):
    assert "does not find the blocks\n" in user.pfeq("doctor", status=1)
    user.pfeq("install-blocks")
    assert "All is well" in user.pfeq("doctor")
    copies = list(user.home.glob(".*/**/pfeq/*.yml"))
    assert {path.name for path in copies} == {path.name for path in ROOT.glob("grc/*.yml")}

    copies[0].write_text("id: from_an_older_version")
    assert re.search(r"are old\n.*pfeq install-blocks", user.pfeq("doctor", status=1))

    own_file = copies[0].with_name("mine.block.yml")
    own_file.touch()
    user.pfeq("install-blocks", "--remove")
    assert list(own_file.parent.iterdir()) == [own_file]
    assert not list(user.home.glob(".local/lib/*/*/gnuradio/*"))


def test_a_program_builds_against_the_installed_headers(user):
    (source,) = user.prefix.glob("share/gnuradio/examples/pfeq/cpp")
    user.run(
        "cmake", "-S", source, "-B", "app", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={user.prefix}"
    )
    user.run("cmake", "--build", "app")
    errors, bits = map(int, re.findall(r"\d+", user.run("app/blind_dbpsk"))[:2])
    assert errors < bits / 100


def test_the_doctor_knows_another_pybind11(user):
    binary = user.module.read_bytes()
    user.module.write_bytes(re.sub(rb"(__pybind11_internals_v)\d", rb"\g<1>0", binary))
    assert re.search(r"unknown base type.*\n.*pfeq doctor", user.pfeq("--version", status=1))
    assert re.search(r"pybind11.*\(v0_.*\n.*pybind11-dev", user.pfeq("doctor", status=1))


def test_the_doctor_knows_a_build_for_another_python(user):
    user.module.rename(user.package / "_native.cpython-39-x86_64-linux-gnu.so")
    assert "built for another Python: _native.cpython-39" in user.pfeq("doctor", status=1)


def test_the_doctor_knows_an_upgraded_gnu_radio(user):
    binary = user.module.read_bytes()
    user.module.write_bytes(binary.replace(b"-runtime.so.3.10", b"-runtime.so.3.09"))
    assert re.search(r"have changed.*libgnuradio-runtime", user.pfeq("doctor", status=1))


def test_the_doctor_knows_another_numpy(user):
    other = user.home / "pip/numpy"
    other.mkdir(parents=True)
    (other / "__init__.py").write_text("__version__ = '9.0.0'")
    user.environment["PYTHONPATH"] = str(other.parent)
    printed = user.pfeq("doctor", status=1)
    assert f"needs NumPy {np.__version__}, which is hidden by NumPy 9.0.0 in {other}" in printed


@pytest.mark.skipif("PYTHONPATH" in os.environ, reason="GNU Radio may be found only through it")
def test_the_doctor_knows_an_environment_that_hides_gnu_radio(user):
    venv.create(user.home / "closed", symlinks=os.name == "posix")
    python = user.home / "closed/bin" / Path(sys.executable).name
    assert "--system-site-packages" in user.run(python, user.launcher, "doctor", status=1)
