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


def __getattr__(name: str) -> Any:
    """The block `pfeq.NAME` is loaded from blocks/NAME.py when a flowgraph first asks for it."""
    if name not in blocks.names():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{blocks.__name__}.{name}"), name)


def __dir__() -> list[str]:
    return [*__all__, *blocks.names()]
