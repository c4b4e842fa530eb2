# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading arrays: all at once, or piece by piece."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _native
from .. import typed
from ..errors import InputError, complex_numbers, native_checks, number, whole_number
from ..parameters import takes
from ..shared import NOISES
from . import _paths
from ._settings import SPECTRA, ChannelSettings
from .profiles import PROFILES, Profile

MAX_TAP_BYTES = 2**32


@dataclass(frozen=True)
class Faded:
    """samples[k] = sum_i taps[k, i] x[k - i] + noise, for the input x."""

    samples: NDArray[np.complex64]
    """(time,), or with antennas (time, receivers)."""
    taps: NDArray[np.complex64]
    """(time, taps), or with antennas (time, receivers, transmitters, taps)."""
    noise_variance: float
    delay: int
    """The samples added to every path: 0 unless one has a fractional delay."""
    sps: float

    @property
    def channel(self) -> NDArray[np.complex64]:
        """`taps`, by the name that `equalize` and its `Result` have for them."""
        return self.taps

    def symbol_taps(self, pulse: ArrayLike = (1.0,)) -> NDArray[np.complex64]:
        """The taps from symbols to samples, one row a symbol, as `equalize(channel=)` takes them.

        It holds when the input was one `pulse` for each symbol, starting at the first sample.
        """
        sps = whole_number("for symbol_taps, sps", self.sps, 1, 1024)
        shape = np.ravel(np.asarray(pulse, np.complex64))
        if self.taps.ndim != 2 or len(self.taps) != len(self.samples) or not len(shape):
            raise InputError("symbol_taps needs a pulse, and the true taps of a single link")
        length, count = self.taps.shape[1], len(self.taps) // sps
        symbols_spanned = -(-(length + len(shape) - 1) // sps)
        shifted_pulses = np.zeros((length, symbols_spanned * sps), np.complex64)
        for i in range(length):
            shifted_pulses[i, i : i + len(shape)] = shape
        rows = np.empty((count, symbols_spanned * sps), np.complex64)
        for phase in range(sps):
            rows[:, phase::sps] = self.taps[phase::sps][:count] @ shifted_pulses[:, phase::sps]
        return rows


class FadingChannel:
    """A streaming channel. The output does not depend on how the input is cut.

    The same `seed` gives the same taps whatever the noise. `snr_db` sets
    noise_variance = sps * signal_power * power * transmitters / 10^(snr_db / 10).
    """

    @takes(ChannelSettings)
    def __init__(self, **settings: Unpack[typed.ChannelSettings]) -> None:
        given = ChannelSettings(settings)
        self.samp_rate, self.sps, self._true_taps = given.samp_rate, given.sps, given.true_taps
        self._has_antennas = bool(given.transmitters or given.receivers)
        self.transmitters, self.receivers = given.transmitters or 1, given.receivers or 1
        standard, fixed = self._profile(given), self._fixed_channel(given)
        if fixed is not None:
            power = ChannelSettings.power.check(np.mean(np.sum(np.abs(fixed) ** 2, axis=-1)))
        else:
            power = _given(given.power, sum(given.tap_powers or [1.0]))
        paths = self._paths(given, standard, fixed, power)

        self._symbol_energy = self.sps * given.signal_power * power * self.transmitters
        self.noise_variance = given.noise_variance or 0.0
        if given.snr_db is not None:
            _refuse(given, "snr_db sets the noise", "noise_variance")
            self.noise_variance = checked_variance(self.variance_at(given.snr_db))
        with native_checks():
            self.native = _native.FadingChannel(
                paths=paths,
                gains=[] if fixed is None else fixed.ravel().tolist(),
                **self._fading(given, standard),
                direct_doppler=_given(given.direct_doppler, standard.direct_doppler),
                burst_length=given.burst_length,
                noise=NOISES.index(given.noise),
                noise_variance=self.noise_variance,
                impulse_probability=given.impulse_probability,
                impulse_ratio=given.impulse_ratio,
                transmitters=self.transmitters,
                receivers=self.receivers,
                interpolator_taps=given.interpolator_taps,
                seed=given.seed,
                simd=given.simd_target,
            )

    @property
    def tap_count(self) -> int:
        """The length of the impulse response, in samples."""
        return self.native.tap_count()

    @property
    def delay(self) -> int:
        """The samples added to every path: 0 unless one has a fractional delay."""
        return self.native.delay()

    @property
    def tap_powers(self) -> NDArray[np.float64]:
        """The mean of |tap|^2 for each tap."""
        return np.array(self.native.tap_powers())

    def process(self, samples: ArrayLike) -> Faded:
        """Takes the next samples, any number of them."""
        sent = complex_numbers("samples", samples)
        columns = sent[:, None] if sent.ndim == 1 else sent
        if columns.shape[1:] != (self.transmitters,) or sent.ndim > 1 + self._has_antennas:
            wanted = f"(time, {self.transmitters})" if self._has_antennas else "(time,)"
            raise InputError(f"samples must have the shape {wanted}, not {sent.shape}")
        tap_bytes = sent.nbytes * self.receivers * self.tap_count
        if self._true_taps and tap_bytes > MAX_TAP_BYTES:
            raise InputError(
                f"the true taps would take {tap_bytes / 2**30:.1f} GiB, and the limit is "
                f"{MAX_TAP_BYTES >> 30}; pass true_taps=False, or fade shorter pieces"
            )
        received, taps = self.native.process(columns.T, self._true_taps)
        if self._has_antennas:
            received = np.ascontiguousarray(received.T)
        else:
            received, taps = received[0], taps[:, 0, 0]
        return Faded(received, taps, self.noise_variance, self.delay, self.sps)

    def new_burst(self) -> None:
        """The next sample meets an independent channel."""
        self.native.new_burst()

    def set_doppler(self, doppler: float) -> None:
        """Takes effect within 256 samples, with no jump in the taps."""
        self.native.set_doppler(self.new_doppler(doppler))

    def set_snr_db(self, snr_db: float) -> None:
        self.set_noise_variance(self.variance_at(snr_db))

    def set_noise_variance(self, noise_variance: float) -> None:
        self.noise_variance = checked_variance(noise_variance)
        self.native.set_noise_variance(self.noise_variance)

    def variance_at(self, snr_db: float) -> float:
        """The noise variance that gives this Es/N0."""
        return self._symbol_energy / 10 ** (ChannelSettings.snr_db.check(snr_db) / 10)

    def new_doppler(self, doppler: float) -> float:
        """From hertz to cycles a sample, if the running channel can change to it."""
        if self._spectrum == "ar":
            raise InputError("AR fading keeps its speed; the jakes and gaussian spectra can change")
        return self._cycles_a_sample(doppler)

    def _cycles_a_sample(self, doppler: float) -> float:
        if number("doppler", doppler, 0) > self.samp_rate / 2:
            raise InputError(
                f"doppler is {doppler:g} Hz, but must be at most half of samp_rate, "
                f"which is {self.samp_rate:g}"
            )
        return doppler / self.samp_rate

    def _profile(self, given: ChannelSettings) -> Profile:
        if (name := given.keywords.get("profile")) is None:
            return Profile((), ())
        _refuse(given, "a profile sets the paths", "taps", "delays", "powers_db", "tap_powers")
        standard = PROFILES[ChannelSettings.profile.check(str(name).lower())]
        if self.samp_rate == 1:
            raise InputError(f"the profile {name!r} is in seconds, so give samp_rate in hertz")
        return standard

    def _fixed_channel(self, given: ChannelSettings) -> NDArray[np.complex128] | None:
        name, other = ("channel", "gains") if given.gains is None else ("gains", "channel")
        if given.keywords.get(name) is None:
            return None
        fading = ["ar", "k_factor", *(["doppler"] if given.doppler else [])]
        powers = ["profile", "powers_db", "tap_powers", "power"]
        _refuse(given, f"with {name}, the gains are fixed", other, *powers, *fading)
        return _paths.fixed_gains(name, given.keywords[name], self.receivers, self.transmitters)

    def _paths(
        self, given: ChannelSettings, standard: Profile, fixed: Any, power: float
    ) -> list[tuple[float, float, float]]:
        if given.tap_powers is not None:
            _refuse(given, "tap_powers sets the powers", "powers_db")
        delays, powers_db = standard.delays or given.delays, standard.powers_db or given.powers_db
        lists = {"delays": delays, "powers_db": powers_db, "tap_powers": given.tap_powers}
        lists["channel" if given.gains is None else "gains"] = (
            None if fixed is None else fixed[0, 0]
        )
        count = _paths.path_count(given.taps, lists)
        samples = _paths.delays_in_samples(delays, count, self.samp_rate, self.sps)
        shares = _paths.direct_shares(_given(given.k_factor, [standard.k_factor]), count)
        powers = _paths.powers(given.tap_powers, powers_db, count, power)
        return list(zip(samples, powers, shares, strict=True))

    def _fading(self, given: ChannelSettings, standard: Profile) -> dict[str, Any]:
        ar, ar_samples = given.ar, 1
        self._spectrum = given.spectrum or (standard.spectrum if ar is None else "ar")
        cycles = self._cycles_a_sample(_given(given.doppler, standard.doppler))
        if self._spectrum != "ar":
            _refuse(given, f"the spectrum is {self._spectrum!r}", "ar", "drive_variance")
            ar = [1.0]
        elif ar is None:
            ar = _native.ar_from_doppler(
                number("for AR fading, doppler over samp_rate", cycles, 0, 0.2)
            )
            _refuse(given, "doppler sets the AR fading", "drive_variance")
        elif given.doppler:
            _refuse(given, "ar sets the speed of the fading", "doppler")
        else:
            ar_samples = whole_number("with ar, sps", self.sps, 1, 1024)
        return {
            "spectrum": SPECTRA.index(self._spectrum),
            "doppler": cycles,
            "ar": ar,
            "ar_samples": ar_samples,
            "drive_variance": given.drive_variance,
        }


@takes(ChannelSettings)
def fade(samples: ArrayLike, **settings: Unpack[typed.ChannelSettings]) -> Faded:
    """Sends `samples` through a new `FadingChannel`.

    Samples of the shape (time, transmitters) need no `transmitters`.
    """
    sent = complex_numbers("samples", samples)
    if sent.ndim == 2:
        settings.setdefault("transmitters", sent.shape[1])
    return FadingChannel(**settings).process(sent)


def checked_variance(noise_variance: float) -> float:
    return ChannelSettings.noise_variance.check(noise_variance)


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _refuse(given: ChannelSettings, reason: str, *names: str) -> None:
    for name in names:
        if given.keywords.get(name) is not None:
            raise InputError(f"{reason}, so leave {name} out")
