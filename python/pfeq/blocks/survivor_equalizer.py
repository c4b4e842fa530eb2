# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class survivor_equalizer(EqualizerBlock):
    """The default equalizer, which keeps the most probable symbol sequences."""

    method = "survivor"
