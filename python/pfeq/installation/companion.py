# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio Companion needs: the block definitions, and a package that its Python imports."""

import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from .probe import PACKAGE, ask

DEFINITIONS = "pfeq_*.yml"
_CONFIG = "config.Config(gr.version(), prefs=gr.prefs())"


class Unavailable(Exception):
    """GNU Radio Companion, or the definitions, cannot be found."""


def shipped_definitions() -> list[Path]:
    """The definitions that were installed with this package, under the same prefix."""
    for prefix in PACKAGE.parents:
        if found := sorted(prefix.glob(f"share/gnuradio/grc/blocks/{DEFINITIONS}")):
            return found
    raise Unavailable(f"no block definitions came with {PACKAGE}; install gr-pfeq again")


@dataclass(frozen=True)
class Companion:
    python: list[str]
    """The command that runs it and its flowgraphs."""
    block_folders: list[Path]
    """Where it looks for definitions. A later one overrides an earlier."""
    definitions_copy: Path
    """A folder of the user's that it reads, for our definitions alone."""
    package_link: Path | None
    """A place of the user's from which its Python would import gr-pfeq."""

    @classmethod
    def find(cls) -> "Companion":
        script = shutil.which("gnuradio-companion") or shutil.which("grcc")
        if not script:
            raise Unavailable("neither gnuradio-companion nor grcc is on the path")
        with open(script, errors="replace") as file:
            first_line = file.readline(1024)
        is_python = first_line.startswith("#!") and "python" in first_line
        python = first_line[2:].split() if is_python else [sys.executable]
        answer = ask(
            "site, gnuradio.gr as gr, gnuradio.grc.core.Config as config",
            f"[{_CONFIG}.block_paths, config.Config.hier_block_lib_dir,"
            " site.ENABLE_USER_SITE and site.getusersitepackages()]",
            python,
        )
        if answer.error:
            raise Unavailable(f"{shlex.join(python)} cannot load it: {answer.error}")
        folders, own_folder, user_packages = answer.value
        link = Path(user_packages, "gnuradio", "pfeq") if user_packages else None
        return cls(python, [*map(Path, folders)], Path(own_folder, "pfeq"), link)

    def definitions(self) -> dict[str, Path]:
        """The definitions of ours that it uses, by file name."""
        return {
            path.name: path
            for folder in self.block_folders
            for path in sorted(folder.rglob(DEFINITIONS))
            if path.is_file()
        }

    def lacking(self) -> list[Path]:
        """The shipped definitions that it does not find, or finds in another version."""
        found = self.definitions()
        return [
            path
            for path in shipped_definitions()
            if path.name not in found or found[path.name].read_bytes() != path.read_bytes()
        ]
