# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class max_weight_dfe_equalizer(EqualizerBlock):
    """SIS with one adaptive DFE, led by the heaviest particle (Ho, 2006)."""

    method = "max-weight-dfe"
