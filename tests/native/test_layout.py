# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders of lib are those of the architecture page, and each uses only those before it."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIB = ROOT / "lib"
FOLDERS = re.findall(r"^\| `lib/([\w/]+)` \|", (ROOT / "docs/architecture.md").read_text(), re.M)
SOURCES = sorted(path.relative_to(LIB) for path in [*LIB.rglob("*.h"), *LIB.rglob("*.cc")])


def rank(path):
    return next((n for n, folder in enumerate(FOLDERS) if Path(path).is_relative_to(folder)), None)


def test_every_source_is_in_a_folder_of_the_page():
    assert SOURCES
    assert [source for source in SOURCES if rank(source) is None] == []


def test_a_folder_uses_only_those_before_it():
    backwards = [
        f"{source} includes {used}"
        for source in SOURCES
        for used in re.findall(r'^#include "(?!hwy/)(.+)"', (LIB / source).read_text(), re.M)
        if rank(used) is None or rank(used) > rank(source)
    ]
    assert backwards == []
