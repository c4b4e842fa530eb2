# SPDX-License-Identifier: GPL-3.0-or-later
"""Particle-filter equalizers for GNU Radio."""

import importlib
from typing import Any

from . import blocks, methods
from ._native import ar_from_doppler, simd_targets
from .errors import InputError
from .modulation import MODULATIONS, modulate
from .parallel import equalize_many
from .receiver import BlindReceiver, receive_blind
from .result import Estimate, Result
from .stream import Equalizer, equalize

__version__ = "0.1.0"
__all__ = [
    "MODULATIONS",
    "BlindReceiver",
    "Equalizer",
    "Estimate",
    "InputError",
    "Result",
    "ar_from_doppler",
    "equalize",
    "equalize_many",
    "methods",
    "modulate",
    "receive_blind",
    "simd_targets",
]
_MODULES = (
    "ber",
    "channels",
    "frames",
    "frontend",
    "gsm",
    "practice",
    "prefilter",
    "recordings",
    "sis_analysis",
    "waveforms",
)


def __getattr__(name: str) -> Any:
    """Modules and blocks load when first asked for, as some need SciPy, which is slow to import."""
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in blocks.names():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{blocks.__name__}.{name}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, *blocks.names()]
