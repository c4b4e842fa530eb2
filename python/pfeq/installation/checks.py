# SPDX-License-Identifier: GPL-3.0-or-later
"""What pfeq doctor looks at, and the cause and cure of each failure that it knows."""

import ctypes.util
import importlib.machinery
import importlib.util
import os
import platform
import re
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .companion import Companion, Unavailable, shipped_definitions
from .probe import PACKAGE, ask, imported_package

LIBRARIES = ("scipy", "matplotlib", "soundfile", "threadpoolctl", "tqdm")
REBUILD = "build and install gr-pfeq again, from an empty build folder or with pip --no-cache-dir"
# Behind a virtual environment, and blind to what the user has installed.
SYSTEM_PYTHON = [getattr(sys, "_base_executable", sys.executable), "-I"]
PIP = f"{shlex.quote(sys.executable)} -m pip"


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "absent", "PROBLEM"]
    subject: str
    text: str
    cure: str = ""

    def __str__(self) -> str:
        line = f"{self.verdict:8}{self.subject:12}{self.text}"
        return f"{line}\n{'':8}{'cure:':12}{self.cure}" if self.cure else line


def findings() -> Iterator[Finding]:
    yield Finding("ok", "Python", f"{platform.python_version()}, {sys.executable}")
    for needed_by_the_rest in (_gnuradio, _package):
        yield (finding := needed_by_the_rest())
        if finding.verdict != "ok":
            return
    yield _libraries()
    yield _companion()
    yield from _extras()


def _gnuradio() -> Finding:
    answer = ask("numpy, gnuradio.gr as gr", "[gr.version(), numpy.__version__]")
    if not answer.error:
        return Finding("ok", "GNU Radio", "{}, with NumPy {}".format(*answer.value))
    if importlib.util.find_spec("gnuradio") and (mismatch := _numpy_mismatch()):
        return mismatch
    text = f"{sys.executable} cannot import it: {answer.error}"
    if sys.prefix != sys.base_prefix and not ask("gnuradio.gr", python=SYSTEM_PYTHON).error:
        settings = Path(sys.prefix, "pyvenv.cfg")
        if re.search(r"include-system-site-packages\s*=\s*false", settings.read_text()):
            cure = "this environment hides the system's packages: make it again with"
            return Finding("PROBLEM", "GNU Radio", text, f"{cure} venv --system-site-packages")
    for folder in dict.fromkeys(["/usr/bin", *os.get_exec_path()]):
        other = os.path.join(folder, "python3")
        if other != sys.executable and not ask("gnuradio.gr", python=[other]).error:
            cure = f"it was built for {other}: install gr-pfeq with that Python"
            return Finding("PROBLEM", "GNU Radio", text, cure)
    cure = "install GNU Radio 3.10 (sudo apt install gnuradio), or put yours on PYTHONPATH"
    return Finding("PROBLEM", "GNU Radio", text, cure)


def _numpy_mismatch() -> Finding | None:
    used = ask("numpy", "[numpy.__version__, numpy.__path__[0]]").value
    if not used:
        return None
    # GNU Radio was built with the NumPy that lies beside it, or else with the system's.
    beside = str(_gnuradio_folder().parent)
    version = f"sys.path.insert(0, {beside!r}) or __import__('numpy').__version__"
    wanted = ask("sys", version, SYSTEM_PYTHON).value
    if not wanted or wanted.split(".")[0] == used[0].split(".")[0]:
        return None
    text = f"GNU Radio needs NumPy {wanted}, which is hidden by NumPy {used[0]} in {used[1]}"
    return Finding("PROBLEM", "NumPy", text, f"{PIP} uninstall numpy")


def _gnuradio_folder() -> Path:
    spec = importlib.util.find_spec("gnuradio")
    return Path(spec.origin if spec and spec.origin else "/").parent


def _package() -> Finding:
    answer = imported_package()
    if answer.error:
        return Finding("PROBLEM", "gr-pfeq", *_why_it_does_not_load(answer.error))
    if answer.value != PACKAGE:
        text = f"the copy in {answer.value} hides this one, in {PACKAGE}"
        return Finding("PROBLEM", "gr-pfeq", text, "uninstall one of them")
    version, simd = ask("gnuradio.pfeq as pfeq", "[pfeq.__version__, pfeq.simd_targets()]").value
    return Finding("ok", "gr-pfeq", f"{version}, in {PACKAGE}; runs on {', '.join(simd)}")


def _why_it_does_not_load(error: str) -> tuple[str, str]:
    """The cause and the cure."""
    built = sorted(PACKAGE.glob("_native*.so"))
    loadable = {f"_native{suffix}" for suffix in importlib.machinery.EXTENSION_SUFFIXES}
    module = next((path for path in built if path.name in loadable), None)
    if not module:
        names = ", ".join(path.name for path in built)
        cause = f"it was built for another Python: {names}" if built else "it was never compiled"
        return cause, REBUILD
    ours = _pybind11_abi(module)
    theirs = {abi for path in _gnuradio_folder().glob("gr/*.so") for abi in _pybind11_abi(path)}
    if ours and theirs and not ours & theirs:
        return (
            f"its pybind11 and compiler ({min(ours)}) are not GNU Radio's ({min(theirs)})",
            "with the system's g++ and the pybind11 that `gnuradio-config-info --pybind` names "
            f"(sudo apt install pybind11-dev), {REBUILD}",
        )
    if re.search("cannot open shared object|undefined symbol", error):
        return f"the libraries that it was built against have changed: {error}", REBUILD
    if missing := re.search(rf"No module named '({'|'.join(LIBRARIES)})", error):
        return error, _how_to_install([missing[1]])
    return f"it does not import: {error}", REBUILD


def _pybind11_abi(module: Path) -> set[str]:
    """Two modules see each other's classes only if this key is the same in both."""
    return {
        key.decode() for key in re.findall(rb"__pybind11_internals_(\w+)__", module.read_bytes())
    }


def _how_to_install(names: list[str]) -> str:
    return "sudo apt install " + " ".join(f"python3-{name}" for name in names)


def _libraries() -> Finding:
    if missing := [name for name in LIBRARIES if not importlib.util.find_spec(name)]:
        text = f"missing: {', '.join(missing)}"
        return Finding("PROBLEM", "libraries", text, _how_to_install(missing))
    versions = ", ".join(f"{name}.__version__" for name in LIBRARIES)
    answer = ask(f"scipy.special, {', '.join(LIBRARIES)}", f"[{versions}]")
    if answer.error:
        cure = f"a copy from pip may not fit the system's NumPy: see `{PIP} list --local`"
        return Finding("PROBLEM", "libraries", answer.error, cure)
    return Finding("ok", "libraries", ", ".join(map("{} {}".format, LIBRARIES, answer.value)))


def _companion() -> Finding:
    try:
        companion = Companion.find()
    except Unavailable as error:
        return Finding("absent", "Companion", str(error))
    return companion_finding(companion)


def companion_finding(companion: Companion) -> Finding:
    """Whether GNU Radio Companion shows this installation's blocks, and can run them."""

    def problem(text: str, cure: str = "pfeq install-blocks") -> Finding:
        return Finding("PROBLEM", "Companion", text, cure)

    try:
        lacking, found = companion.lacking(), companion.definitions()
    except Unavailable as error:
        return problem(str(error), REBUILD)
    others = [found[path.name] for path in lacking if path.name in found]
    if rival := next((path for path in others if path.parent != companion.definitions_copy), None):
        text = f"it reads another version's blocks from {rival.parent}"
        return problem(text, "uninstall that copy of gr-pfeq")
    if lacking:
        return problem(
            "its copies of the blocks are old" if found else "it does not find the blocks"
        )
    python, answer = shlex.join(companion.python), imported_package(companion.python)
    if missing := re.search(rf"No module named '({'|'.join(LIBRARIES)})", answer.error):
        return problem(f"its Python, {python}, lacks {missing[1]}", _how_to_install([missing[1]]))
    if answer.error:
        return problem(f"its Python, {python}, cannot import gr-pfeq: {answer.error}")
    if answer.value != PACKAGE:
        text = f"its Python, {python}, imports the copy in {answer.value}"
        return problem(text, "pfeq install-blocks, or uninstall that copy")
    count = sum(path.name.endswith(".block.yml") for path in shipped_definitions())
    return Finding("ok", "Companion", f"it finds all {count} blocks, and {python} imports them")


def _extras() -> Iterator[Finding]:
    decoder, dask = ctypes.util.find_library("osmocoding"), importlib.util.find_spec("distributed")
    in_venv = sys.prefix != sys.base_prefix
    get_dask = f"{PIP} install distributed" if in_venv else _how_to_install(["distributed"])
    for present, name, use, cure in (
        (decoder, "libosmocoding", "pfeq gsm", "sudo apt install libosmocore-dev"),
        (dask, "Dask", "pfeq ber --scheduler", get_dask),
    ):
        verdict: Literal["ok", "absent"] = "ok" if present else "absent"
        yield Finding(verdict, "optional", f"{name}, for {use}", "" if present else cure)
