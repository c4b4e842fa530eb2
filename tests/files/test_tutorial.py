# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_its_commands_lead_from_the_practice_recording_to_packets(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    blocks = re.findall(r"^```sh\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    commands = [each for each in blocks if "practice" in each and "replay_file" not in each]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["sh", "-c", "".join(commands)],
        cwd=tmp_path,
        env=os.environ | path,
        capture_output=True,
        text=True,
    )
    assert re.search(r"Try --carrier 12\d00\.", done.stderr), done.stderr
    assert "100 came through two fading paths." in done.stdout
    assert int(re.search(r"(\d+) packets have a good checksum", done.stdout)[1]) >= 80
    assert (tmp_path / "practice.png").exists()
