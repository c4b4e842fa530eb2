# SPDX-License-Identifier: GPL-3.0-or-later
"""Several transmitters and receivers, with an independent channel between each pair."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .... import _native
from ....core import channels
from ....core.errors import InputError, number, whole_number
from ....core.modulation import alphabet, modulate
from ..trial import Trial

MAX_TAP_VALUES = 2 * 10**7


class MimoLink:
    """Each tap starts a burst at a mean power of 1. docs/formats/scenario.md has the keys."""

    def __init__(
        self,
        *,
        transmitters: int = 2,
        receivers: int = 2,
        modulation: str = "bpsk",
        taps: int = 2,
        symbols: int = 300,
        training: int = 30,
        tail: int = 4,
        bursts: int = 1,
        ar: list[float] | None = None,
        drive_variance: float | None = None,
        doppler: float | None = None,
    ) -> None:
        self._transmitters = whole_number("transmitters", transmitters, 1, _native.MAX_TRANSMITTERS)
        receivers = whole_number("receivers", receivers, 1, _native.MAX_RECEIVERS)
        taps = whole_number("taps", taps, 1, _native.MAX_TAPS // self._transmitters)
        self._width, self._modulation = alphabet(modulation).bits_per_symbol, modulation
        self._bursts = whole_number("bursts", bursts, 1, 10_000)
        most = MAX_TAP_VALUES // (self._transmitters * receivers * taps)
        symbols = whole_number("on this channel, symbols", symbols, 1, most)
        self._training = whole_number("training", training, 0, symbols - 1)
        if self._transmitters > 1 and not self._training:
            raise InputError("several transmitters need training, to be told apart")
        # The last symbols' echoes never arrive, which would put a floor under every curve.
        places = np.arange(symbols + whole_number("tail", tail, 0, 1000))
        self._scored = (places >= self._training) & (places < symbols)

        if doppler is not None:
            number("doppler, in cycles a symbol,", doppler, 0, 0.2)
        fading = {"ar": ar, "drive_variance": drive_variance, "doppler": doppler}
        self._settings: dict[str, Any] = {"receivers": receivers, "taps": taps, "power": taps}
        self._settings |= fading
        channels.FadingChannel(**self._settings)
        if ar is None:
            fading["ar"] = _native.ar_from_doppler(doppler or 0)
        self._facts = {"taps": taps, "tap_powers": [1.0] * taps}
        self._facts |= {name: value for name, value in fading.items() if value is not None}

    def transmit(self, snr_db: float, rng: np.random.Generator) -> Iterator[Trial]:
        count = len(self._scored)
        for _ in range(self._bursts):
            seed = int(rng.integers(2**63))
            bits = rng.integers(0, 2, (count * self._width, self._transmitters), np.uint8)
            sent = np.column_stack([modulate(own, self._modulation) for own in bits.T])
            faded = channels.fade(sent, snr_db=snr_db, seed=seed, **self._settings)
            given = {
                "modulation": self._modulation,
                "transmitters": self._transmitters,
                "receivers": self._settings["receivers"],
                "training": sent[: self._training],
            }
            facts = {"channel": faded.taps, "noise_variance": faded.noise_variance, "sent": sent}
            rows = bits.reshape(count, -1)
            yield Trial(faded.samples, rows, given, facts | self._facts, self._scored)


LINKS = {"mimo": MimoLink}
