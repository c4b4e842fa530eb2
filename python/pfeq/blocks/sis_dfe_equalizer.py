# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class sis_dfe_equalizer(EqualizerBlock):
    """SIS on known taps, behind a minimum-phase prefilter (Ho, 2006)."""

    method = "sis-dfe"
