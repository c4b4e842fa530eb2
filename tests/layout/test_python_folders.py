# SPDX-License-Identifier: GPL-3.0-or-later
import ast
import importlib
import importlib.util
import re
from pathlib import Path

import pytest
from gnuradio import pfeq

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "python/pfeq"
FOLDERS = re.findall(
    r"^\| `python/pfeq/(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.M
)
FOR_EVERYONE = {"_native", "__version__"}


def imported(path):
    """The entries of the package that a file imports, wherever in the file."""
    own = ".".join([pfeq.__name__, *path.relative_to(PACKAGE).parent.parts])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = "." * getattr(node, "level", 0) + (getattr(node, "module", None) or "")
            prefix = f"{importlib.util.resolve_name(start, own)}." if start else ""
            for name in (prefix + each.name for each in node.names):
                if name.startswith(pfeq.__name__):
                    yield [*name.split("."), "the whole package"][2]


def test_the_architecture_page_names_every_folder():
    assert set(FOLDERS) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert not [path.name for path in PACKAGE.glob("[!_]*.py")]


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_uses_only_those_before_it(folder):
    allowed = {*FOLDERS[: FOLDERS.index(folder) + 1], *FOR_EVERYONE}
    if folder == "installation":  # It has to load when nothing else does.
        allowed = {folder}
    files = list((PACKAGE / folder).rglob("*.py"))
    assert files and not {(path.name, x) for path in files for x in set(imported(path)) - allowed}


def test_a_short_path_gives_the_same_module_and_invents_none():
    sweep = importlib.import_module("gnuradio.pfeq.ber.sweep")
    assert sweep is pfeq.ber.sweep is importlib.import_module("gnuradio.pfeq.lab.ber.sweep")
    assert sweep.__spec__.name == sweep.__name__
    with pytest.raises(ModuleNotFoundError, match=r"pfeq\.ber\.absent"):
        importlib.import_module("gnuradio.pfeq.ber.absent")
