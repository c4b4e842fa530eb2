# SPDX-License-Identifier: GPL-3.0-or-later
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
CODE = re.compile(r"```.*?```|`[^`]*`|\$\$.*?\$\$", re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=name_of)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {"__name__": "example"}
    for example in EXAMPLE.finditer(text):
        blank_lines = "\n" * text.count("\n", 0, example.start(1))  # For a traceback's numbers.
        exec(compile(blank_lines + example[1], page, "exec"), names)


def test_links_lead_to_files():
    broken = [
        f"{name_of(page)}: {target}"
        for page in PAGES
        for target in LINK.findall(CODE.sub("", page.read_text()))
        if not (page.parent / target).exists()
    ]
    assert not broken


@pytest.mark.parametrize(
    ("index", "files"), [("blocks.md", "grc/*.block.yml"), ("examples.md", "examples/*.grc")]
)
def test_the_indexes_are_complete(index, files):
    text = (ROOT / "docs" / index).read_text()
    names = [path.name.split(".")[0].removeprefix("pfeq_") for path in ROOT.glob(files)]
    assert names and not [name for name in names if f"`{name}`" not in text]
