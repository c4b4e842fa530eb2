# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class survivor_equalizer(EqualizerBlock):
    """The default equalizer, which keeps the most probable symbol sequences.

    It takes the keywords of `pfeq.equalize(method="survivor")` and those of `EqualizerBlock`.
    """

    method = "survivor"
