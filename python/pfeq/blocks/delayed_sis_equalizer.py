# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class delayed_sis_equalizer(EqualizerBlock):
    """SIS that draws each symbol after seeing the samples of later ones (Ho, 2006)."""

    method = "delayed-sis"
