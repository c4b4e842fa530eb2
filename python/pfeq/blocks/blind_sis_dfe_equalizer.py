# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class blind_sis_dfe_equalizer(EqualizerBlock):
    """SIS with adaptive forward and feedback filters in each particle (Ho, 2006)."""

    method = "blind-sis-dfe"
