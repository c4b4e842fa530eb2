# SPDX-License-Identifier: GPL-3.0-or-later
"""The Fading Channel block."""

from typing import Any

from .. import _native
from ..core.channels.fading import FadingChannel, checked_variance
from ..core.errors import InputError, whole_number


class fading_channel(_native.FadingBlock):
    """Multipath fading and noise. It takes the settings of `pfeq.channels.FadingChannel`, and:

    true_taps: the length of the vectors of true taps on the last output, at least `tap_count`.
        0 leaves that output out, and True makes it `tap_count`.
    burst_tag: a tag of this name starts an independent channel.

    Tags come out `delay` samples later, as the signal does.
    """

    def __init__(self, *, true_taps: int = 0, burst_tag: str = "", **settings: Any) -> None:
        channel = FadingChannel(**settings)
        if isinstance(true_taps, bool):
            true_taps = channel.tap_count * true_taps
        length = whole_number("true_taps", true_taps, 0, 2**20)
        try:
            super().__init__(channel.native, length, str(burst_tag))
        except ValueError as error:
            raise InputError(str(error)) from None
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
