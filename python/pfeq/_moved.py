# SPDX-License-Identifier: GPL-3.0-or-later
"""The short paths by which people import modules that live in the folders.

`gnuradio.pfeq.ber.sweep` is the very same module as `gnuradio.pfeq.lab.ber.sweep`. A file at each
short path could not do that for a package, whose modules would be loaded twice.
"""

import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# cmake/MovedStubs.cmake reads these lines.
HOMES = {
    "bench": "lab.bench",
    "ber": "lab.ber",
    "channels": "core.channels",
    "coding": "core.coding",
    "demo": "lab.demo",
    "errors": "core.errors",
    "frames": "receivers.frames",
    "frontend": "receivers.frontend",
    "gsm": "receivers.gsm",
    "kiss": "io.kiss",
    "modulation": "core.modulation",
    "outputs": "io.outputs",
    "packets": "receivers.packets",
    "parallel": "methods.parallel",
    "plotting": "io.plotting",
    "practice": "lab.practice",
    "prefilter": "methods.prefilter",
    "receiver": "receivers.blind",
    "recordings": "io.recordings",
    "result": "core.result",
    "sis_analysis": "lab.sis_analysis",
    "stream": "methods.stream",
    "units": "core.units",
    "waveforms": "receivers.waveforms",
}


class Importer(importlib.abc.Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        first, dot, rest = name.removeprefix(f"{__package__}.").partition(".")
        if not name.startswith(f"{__package__}.") or first not in HOMES:
            return None
        home = f"{__package__}.{HOMES[first]}{dot}{rest}"
        return ModuleSpec(name, self, loader_state=home) if importlib.util.find_spec(home) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
