# SPDX-License-Identifier: GPL-3.0-or-later
from ._equalizer import EqualizerBlock


class mixture_kalman_equalizer(EqualizerBlock):
    """The mixture Kalman filter of Ghirmai, Kotecha and Djuric (2004).

    It takes the keywords of `pfeq.equalize(method="mixture-kalman")` and those of `EqualizerBlock`.
    """

    method = "mixture-kalman"
