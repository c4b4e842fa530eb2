# SPDX-License-Identifier: GPL-3.0-or-later
"""A record of a sweep in progress, from which it resumes."""

import contextlib
import hashlib
import json
import os
import warnings
from pathlib import Path

from .report import versions
from .runs import Run
from .scenario import Scenario
from .tally import Tally

VERSION = 1


class Journal:
    """One line of JSON for each batch of runs, in a file that is named for all that they depend on.

    `folder` is by default pfeq/ber in the user's cache.
    """

    def __init__(self, scenario: Scenario, folder: Path | None = None) -> None:
        if folder is None:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pfeq", "ber")
        identity = repr((VERSION, versions(), scenario.seed, scenario.snr_db, scenario.curves))
        self.path = folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.jsonl"
        self._writable = True

    def restore(self, tallies: list[Tally]) -> None:
        try:
            lines = self.path.read_bytes().splitlines()
        except OSError:
            return
        by_name = {(tally.curve.label, tally.snr_db): tally for tally in tallies}
        for line in lines:
            # A line that was cut short is simply simulated again.
            with contextlib.suppress(ValueError, KeyError, TypeError):
                batch = json.loads(line)
                runs = [Run(*run) for run in batch["runs"]]
                tally = by_name[batch["method"], batch["snr_db"]]
                tally.add(batch["tuned"], batch["first"], runs, batch["seconds"])

    def record(self, tally: Tally, first: int, runs: list[Run], seconds: float) -> None:
        if not self._writable:
            return
        batch = {"method": tally.curve.label, "snr_db": tally.snr_db, "tuned": tally.tuned}
        batch |= {"first": first, "runs": runs, "seconds": seconds}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as file:
                # The newline comes first, to end whatever an interruption left.
                file.write(b"\n" + json.dumps(batch).encode())
        except OSError as error:
            self._writable = False
            warnings.warn(
                f"this sweep cannot be resumed: {self.path.parent}: {error.strerror}; "
                "set XDG_CACHE_HOME to a folder that can be written",
                stacklevel=1,
            )

    def exists(self) -> bool:
        return os.path.exists(self.path)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
