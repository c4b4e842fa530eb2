# SPDX-License-Identifier: GPL-3.0-or-later
"""The Fading Channel block."""

from typing import Unpack

from .. import _native
from ..core import typed
from ..core.channels._settings import SimulationSettings
from ..core.channels.fading import FadingChannel, checked_variance
from ..core.errors import native_checks
from ..core.parameters import Parameter, takes, whole


class FadingBlockSettings(SimulationSettings):
    true_taps = whole(0, 0, 2**20)
    """The length of the last output's vectors of true taps: at least `tap_count`, which True stands
    for. 0 leaves that output out."""
    burst_tag = Parameter[str]("text", "")
    """At each tag with this key, the channel is drawn afresh."""


class fading_channel(_native.FadingBlock):
    """`pfeq.channels.FadingChannel` in a flowgraph: multipath fading and noise.

    Tags come out `delay` samples later, as the signal does.
    """

    @takes(FadingBlockSettings)
    def __init__(self, **settings: Unpack[typed.FadingBlockSettings]) -> None:
        given = FadingBlockSettings(settings)
        channel = FadingChannel(**given.without("true_taps", "burst_tag"))
        if isinstance(wanted := settings.get("true_taps"), bool):
            given.keywords["true_taps"] = channel.tap_count * wanted
        with native_checks():
            super().__init__(channel.native, given.true_taps, str(given.burst_tag))
        self._channel = channel
        self.tap_count, self.delay = channel.tap_count, channel.delay
        self.tap_powers, self.noise_variance = channel.tap_powers, channel.noise_variance

    def set_doppler(self, doppler: float) -> None:
        super().set_doppler(self._channel.new_doppler(doppler))

    def set_snr_db(self, snr_db: float) -> None:
        self.set_noise_variance(self._channel.variance_at(snr_db))

    def set_noise_variance(self, noise_variance: float) -> None:
        self.noise_variance = checked_variance(noise_variance)
        super().set_noise_variance(self.noise_variance)
