# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class bootstrap_equalizer(EqualizerBlock):
    """The bootstrap filter of Korah, Cances, Ferré and Meghdadi, for bursts with training."""

    method = "bootstrap"
