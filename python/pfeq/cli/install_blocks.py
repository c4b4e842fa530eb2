# SPDX-License-Identifier: GPL-3.0-or-later
"""Make the blocks appear in GNU Radio Companion.

Needed after installing with pip or to a prefix of your own, and after each upgrade. Copies the
block definitions to your own folder of blocks, and links this package, and nothing else of its
environment, to where Companion's Python imports it. Writes only inside your home folder.
"""

import argparse
import shutil

from ..core.errors import InputError
from ..installation.checks import companion_finding
from ..installation.companion import DEFINITIONS, Companion, Unavailable, shipped_definitions
from ..installation.probe import PACKAGE, imported_package


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="take the copies and the link away")


def run(arguments: argparse.Namespace) -> int:
    try:
        companion = Companion.find()
        if arguments.remove:
            print(
                "\n".join(f"Removed {path}" for path in _remove(companion)) or "Nothing to remove"
            )
            return 0
        _install(companion)
        finding = companion_finding(Companion.find())
    except Unavailable as error:
        raise InputError(f"GNU Radio Companion: {error}") from None
    if finding.verdict != "ok":
        print(finding)
        return 1
    print("Start GNU Radio Companion again, and look under Particle Filter Equalizers.")
    return 0


def _remove(companion: Companion) -> list[str]:
    removed, folder, link = [], companion.definitions_copy, companion.package_link
    if copies := list(folder.glob(DEFINITIONS)):
        for copy in copies:
            copy.unlink()
        if not any(folder.iterdir()):
            folder.rmdir()
        removed.append(f"the block definitions from {folder}")
    if link and link.is_symlink():
        link.unlink()
        removed.append(f"the link {link}")
    return removed


def _install(companion: Companion) -> None:
    definitions, link = shipped_definitions(), companion.package_link
    _remove(companion)
    if imported_package(companion.python).value != PACKAGE:
        if link is None:
            raise InputError(
                "GNU Radio Companion's Python reads no packages of the user's; "
                f"unset PYTHONNOUSERSITE, or add {PACKAGE.parents[1]} to PYTHONPATH"
            )
        if link.exists():
            raise InputError(f"another copy of gr-pfeq is in {link}; uninstall it first")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(PACKAGE)
        print(f"Linked {link} to {PACKAGE}")
    if companion.lacking():
        companion.definitions_copy.mkdir(parents=True, exist_ok=True)
        for path in definitions:
            shutil.copyfile(path, companion.definitions_copy / path.name)
        print(f"Copied the block definitions to {companion.definitions_copy}")
