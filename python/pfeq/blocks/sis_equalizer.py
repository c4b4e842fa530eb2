# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class sis_equalizer(EqualizerBlock):
    """Sequential importance sampling, on known taps or with RLS in each particle (Ho, 2006)."""

    method = "sis"
