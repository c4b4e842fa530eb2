# SPDX-License-Identifier: GPL-3.0-or-later
"""Each release's C++ program still builds against the installed headers, links and runs."""

import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_programs_of_every_release(tmp_path):
    prefix, build = tmp_path / "prefix", tmp_path / "build"
    ours = HERE.parents[1] / "build"
    # Naming the component spares the manifest of a real installation from this build.
    run("cmake", "--install", ours, "--prefix", prefix, "--component", "Unspecified")
    run("cmake", "-S", HERE, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", build)
    releases = sorted(HERE.glob("v*"))
    assert releases
    for release in releases:
        run(build / release.name)
