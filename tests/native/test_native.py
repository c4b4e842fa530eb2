# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds the C++ tests in this folder against the engine in build/, and runs them."""

import subprocess
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"


def test_the_engine():
    subprocess.run(["cmake", "--build", BUILD, "--target", "pfeq-native-tests"], check=True)
    subprocess.run([BUILD / "tests/native/pfeq-native-tests"], check=True, timeout=900)
