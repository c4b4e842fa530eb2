# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Fading Channel block."""

from typing import Any

from .fading_channel import fading_channel


class mimo_fading_channel(fading_channel):
    """A `fading_channel` with a port for each antenna, and an independent link between each pair.

    The vectors of true taps are [receiver][transmitter][true_taps]. The first input's tags go to
    every output.
    """

    def __init__(self, transmitters: int = 2, receivers: int = 2, **settings: Any) -> None:
        super().__init__(transmitters=transmitters, receivers=receivers, **settings)
