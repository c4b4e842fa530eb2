# SPDX-License-Identifier: GPL-3.0-or-later
"""Asks a Python interpreter a question, in a process that is free to fail or crash."""

import json
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# In a build tree the package is a real folder of links to the sources: resolve no deeper.
PACKAGE = Path(__file__).parents[1].resolve()
TIMEOUT_SECONDS = 120
_MARK = "pfeq-answer:"


@dataclass(frozen=True)
class Answer:
    value: Any = None
    error: str = ""
    """The last line of the traceback, if there was one."""


def ask(imports: str, expression: str = "None", python: Sequence[str] = ()) -> Answer:
    """The value of `expression` after `import imports`.

    python: the command of another interpreter, or empty for this one with its present path.
    """
    code = f"import json, sys, {imports}\nprint('\\n{_MARK}' + json.dumps({expression}))"
    if not python:
        code = f"import sys; sys.path[:] = {[str(Path(p).absolute()) for p in sys.path]!r}\n{code}"
    try:
        done = subprocess.run(
            [*(python or [sys.executable]), "-c", code],
            cwd="/",  # Python would import from the current folder.
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIMEOUT_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(error=getattr(error, "strerror", None) or "Python did not answer")
    if done.returncode == 0:
        return Answer(json.loads(done.stdout.rpartition(_MARK)[2].partition("\n")[0]))
    if done.returncode < 0:
        return Answer(error=f"Python crashed, with signal {-done.returncode}")
    return Answer(error=done.stderr.strip().rpartition("\n")[2] or "Python failed")


def imported_package(python: Sequence[str] = ()) -> Answer:
    """The folder from which `python` imports gr-pfeq, having loaded every block."""
    blocks = "[getattr(pfeq, name) for name in pfeq.blocks.names()]"
    answer = ask("gnuradio.pfeq as pfeq", f"{blocks} and pfeq.__path__[0]", python)
    return answer if answer.error else Answer(Path(answer.value).resolve())
