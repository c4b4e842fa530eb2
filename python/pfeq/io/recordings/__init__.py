# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples from files, pipes and radios, piece by piece and in constant memory."""

from ._formats import EXTENSIONS, FORMATS, open, read, sample_rate
from ._recording import CHANNELS, Recording, RecordingWarning
from ._soapy import open_device

__all__ = [
    "CHANNELS",
    "EXTENSIONS",
    "FORMATS",
    "Recording",
    "RecordingWarning",
    "open",
    "open_device",
    "read",
    "sample_rate",
]
