# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells scikit-build-core a wheel's dependencies.

GNU Radio breaks under another major version of NumPy than its own, and pip would fetch one to
satisfy the newest SciPy. So a wheel asks for the major version of the machine that built it.
"""

import subprocess
import sys
from collections.abc import Mapping
from typing import Any

# The interpreter behind pip's and the user's environments, which is the one that has GNU Radio.
SYSTEM_PYTHON = getattr(sys, "_base_executable", sys.executable)


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    command = [SYSTEM_PYTHON, "-I", "-c", "import numpy; print(numpy.__version__)"]
    major = subprocess.run(command, capture_output=True, text=True).stdout.partition(".")[0]
    numpy = f"numpy=={major}.*" if major.isdigit() else "numpy"
    return {"dependencies": [numpy, *settings["besides-numpy"]]}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """They may differ between a source archive and the wheel that is built from it."""
    return {"dependencies": True}
