# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook link: symbols through paths that are one symbol apart."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _native
from ....core import channels
from ....core.errors import InputError, number, whole_number
from ....core.modulation import alphabet, modulate
from ..decisions import point_bits
from ..trial import Trial

MAX_SYMBOLS, MAX_TAP_VALUES = 10**6, 2 * 10**7


class SymbolLink:
    """y[k] = sum_i h_i[k] s[k // sps - i] + noise. docs/formats/scenario.md has the keys."""

    def __init__(
        self,
        *,
        modulation: str = "dbpsk",
        sps: int = 1,
        symbols: int = 10_000,
        bursts: int = 1,
        training: int = 0,
        pilots: list[int] | None = None,
        tail: int = 16,
        channel: list[Any] | None = None,
        taps: int | None = None,
        tap_powers: list[float] | None = None,
        ar: list[float] | None = None,
        doppler: float | None = None,
        spectrum: str | None = None,
        k_factor: Any = None,
        direct_doppler: float | None = None,
        noise: str = "gaussian",
        impulse_probability: float = 0.01,
        impulse_db: float = 25.0,
    ) -> None:
        self._width, self._modulation = alphabet(modulation).bits_per_symbol, modulation
        self._sps = whole_number("sps", sps, 1, _native.MAX_SPS)
        self._bursts = whole_number("bursts", bursts, 1, 10_000)
        symbols = whole_number("symbols", symbols, 1, MAX_SYMBOLS)
        # The last symbols' echoes never arrive, which would put a floor under every curve.
        count = symbols + whole_number("tail", tail, 0, 1000)
        self._training = whole_number("training", training, 0, symbols - 1)
        self._is_pilot = _pilots(pilots, count)
        self._scored = ~self._is_pilot
        self._scored[: self._training] = self._scored[symbols:] = False

        if doppler is not None:
            number("doppler, in cycles a symbol,", doppler, 0, 0.2)
        self._settings: dict[str, Any] = {
            "taps": None if taps is None else whole_number("taps", taps, 1, _native.MAX_TAPS),
            "tap_powers": tap_powers,
            "power": None if tap_powers is None else 1,
            "channel": None if channel is None else _complex_taps(channel),
            "samp_rate": self._sps,
            "sps": self._sps,
            "ar": ar,
            "doppler": doppler,
            "spectrum": spectrum,
            "k_factor": k_factor,
            "direct_doppler": direct_doppler,
            "noise": noise,
            "impulse_probability": impulse_probability,
            "impulse_db": impulse_db,
        }
        if channel is not None and any(x is not None for x in (tap_powers, ar, doppler, k_factor)):
            raise InputError("channel is fixed; for fading, give taps or tap_powers in its place")
        powers = channels.FadingChannel(**self._settings).tap_powers[:: self._sps]
        length = whole_number("the number of taps", len(powers), 1, _native.MAX_TAPS)
        if count * length * self._sps**2 > MAX_TAP_VALUES:
            most = MAX_TAP_VALUES // (length * self._sps**2)
            raise InputError(f"on this channel, symbols must be below {most}; raise bursts instead")
        self._is_static = not doppler and ar in (None, [1])
        self._facts = {"taps": length, "tap_powers": [float(power) for power in powers]}
        if ar is None:
            ar = _native.ar_from_doppler(doppler) if doppler else [1.0]
            self._facts["doppler"] = doppler or 0.0
        self._facts["ar"] = ar

    def transmit(self, snr_db: float, rng: np.random.Generator) -> Iterator[Trial]:
        for _ in range(self._bursts):
            seed = int(rng.integers(2**63))
            bits = rng.integers(0, 2, (len(self._scored), self._width), np.uint8)
            sent = modulate(bits, self._modulation)
            if self._is_pilot.any():
                # As on the air, and as GNU Radio's equalizers need, every group is the same.
                first_group = sent[: np.argmin(self._is_pilot)]
                sent[self._is_pilot] = np.resize(first_group, self._is_pilot.sum())
                bits = point_bits(sent, self._modulation)
            faded = channels.fade(
                np.repeat(sent, self._sps), snr_db=snr_db, seed=seed, **self._settings
            )
            taps = faded.symbol_taps(np.ones(self._sps))
            facts = {"channel": taps[0] if self._is_static else taps, "sent": sent}
            facts |= {"noise_variance": faded.noise_variance, **self._facts}
            yield Trial(faded.samples, bits, self._given(sent), facts, self._scored)

    def _given(self, sent: NDArray[np.complex64]) -> dict[str, Any]:
        given = {"modulation": self._modulation, "sps": self._sps}
        if self._training:
            given["training"] = sent[: self._training]
        if self._is_pilot.any():
            given["known"] = np.where(self._is_pilot, sent, np.nan)
        return given


def _pilots(pilots: Any, count: int) -> NDArray[np.bool_]:
    if pilots is None:
        return np.zeros(count, bool)
    if not isinstance(pilots, list) or len(pilots) != 2:
        raise InputError("pilots must be two numbers: [4, 32] is 4 known symbols in every 32")
    period = whole_number("the period of pilots", pilots[1], 2, MAX_SYMBOLS)
    return np.arange(count) % period < whole_number(
        "the length of pilots", pilots[0], 1, period - 1
    )


def _complex_taps(channel: Any) -> list[complex]:
    try:
        if not isinstance(channel, list) or any(isinstance(tap, bool) for tap in channel):
            raise ValueError
        taps = [complex(str(tap).replace(" ", "").replace("i", "j")) for tap in channel]
    except ValueError:
        raise InputError(f'channel must list taps as in [1, "0.3-0.2j"], not {channel!r}') from None
    if not 1e-6 <= max(map(abs, taps), default=0) <= 1e6:
        raise InputError("the largest tap of channel must be from 1e-6 to 1e6 in size")
    return taps


LINKS = {"symbols": SymbolLink}
