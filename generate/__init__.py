# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that are derived from others. scripts/generate writes them, and a test checks them."""

from pathlib import Path

from . import blocks, companion, manual, stubs

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "python/pfeq"


def files() -> dict[Path, str]:
    """What each of them should hold."""
    layouts = blocks.layouts()
    found = {
        ROOT / f"grc/pfeq_{each.name}.block.yml": companion.definition(each) for each in layouts
    }
    for page in ROOT.glob("docs/**/*.md"):
        found[page] = manual.with_tables(page.read_text(), layouts)
    found[PACKAGE / "core/typed.pyi"] = stubs.keywords(PACKAGE)
    found[PACKAGE / "_lazy.pyi"] = stubs.lazy_names()
    return found | {PACKAGE / name: text for name, text in stubs.native().items()}


def stale() -> dict[Path, str]:
    """Those that hold something else."""
    return {
        path: text
        for path, text in files().items()
        if not path.exists() or not stubs.says_the_same(path.read_text(), text)
    }
