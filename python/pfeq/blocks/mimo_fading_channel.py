# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Fading Channel block."""

from typing import Unpack

from ..core import typed
from ..core.parameters import takes
from .fading_channel import FadingBlockSettings, fading_channel


class mimo_fading_channel(fading_channel):
    """A `fading_channel` with a port for each antenna, and an independent link between each pair.

    The vectors of true taps are [receiver][transmitter][true_taps]. The first input's tags go to
    every output.
    """

    @takes(FadingBlockSettings)
    def __init__(  # type: ignore[misc]  # Two of the settings may be given by position here.
        self,
        transmitters: int = 2,
        receivers: int = 2,
        **settings: Unpack[typed.FadingBlockSettings],
    ) -> None:
        super().__init__(**{**settings, "transmitters": transmitters, "receivers": receivers})
