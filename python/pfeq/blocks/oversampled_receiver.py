# SPDX-License-Identifier: GPL-3.0-or-later
"""The Oversampled Receiver block."""

from typing import Any

from .. import _native
from ..receivers.frontend import OversampledReceiver


class oversampled_receiver(_native.OversampledReceiverBlock):
    """Shifts a signal to 0 Hz, filters it, and resamples it to `sps` samples a symbol.

    It takes the parameters of `pfeq.frontend.OversampledReceiver`, and floats if `real_input`.
    Each tag goes to the output that is nearest in time.
    """

    def __init__(
        self, samp_rate: float, baud: float, *, real_input: bool = False, **options: Any
    ) -> None:
        settings = OversampledReceiver(samp_rate, baud, **options)
        super().__init__(settings.config, bool(real_input))
        self._cycles = settings.cycles

    def set_carrier(self, carrier: float) -> None:
        super().set_carrier(self._cycles(carrier))
