# SPDX-License-Identifier: GPL-3.0-or-later
"""The Oversampled Receiver block."""

from typing import Unpack

from .. import _native
from ..core import typed
from ..core.parameters import takes
from ..core.shared import Shared
from ..receivers.frontend import FrontendSettings, OversampledReceiver


class FrontendBlockSettings(FrontendSettings):
    real_input = Shared.real_input


class oversampled_receiver(_native.OversampledReceiverBlock):
    """Shifts a signal to 0 Hz, filters it, and resamples it to `sps` samples a symbol.

    It is `pfeq.frontend.OversampledReceiver`. Each tag goes to the output that is nearest in time.
    """

    @takes(FrontendBlockSettings)
    def __init__(
        self, samp_rate: float, baud: float, **options: Unpack[typed.FrontendBlockSettings]
    ) -> None:
        given = FrontendBlockSettings(options)
        receiver = OversampledReceiver(samp_rate, baud, **given.without("real_input"))
        super().__init__(receiver.config, given.real_input)
        self._cycles = receiver.cycles

    def set_carrier(self, carrier: float) -> None:
        super().set_carrier(self._cycles(carrier))
