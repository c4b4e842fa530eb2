# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class mixture_kalman_equalizer(EqualizerBlock):
    """The mixture Kalman filter of Ghirmai, Kotecha and Djuric (2004)."""

    method = "mixture-kalman"
