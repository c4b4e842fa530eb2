# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading multipath channels that also give their true taps."""

from ..shared import NOISES
from ._settings import SPECTRA
from .fading import Faded, FadingChannel, fade
from .profiles import PROFILES, Profile

__all__ = ["NOISES", "PROFILES", "SPECTRA", "Faded", "FadingChannel", "Profile", "fade"]
