# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading arrays: all at once, or piece by piece."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _native
from ..errors import InputError, number, numbers, one_of, positive, unknown_name, whole_number
from . import _paths
from .profiles import PROFILES, Profile

# Both are in the order of their C++ enumerations.
SPECTRA = ("jakes", "gaussian", "ar")
NOISES = ("gaussian", "mixture", "laplace")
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

    The paths, of which there is one by default:

    taps: this many, of equal power, one symbol apart.
    delays, powers_db: seconds (default: one symbol apart) and relative powers (default: equal).
    profile: instead, a name in `PROFILES`. It also sets the defaults of the fading.
    gains: fixed complex gains, which replace the powers and do not fade.
    power: the paths' total mean power (default 1).
    samp_rate: in hertz. The default, 1, makes delays samples and the Doppler cycles a sample.
    sps: samples a symbol.
    interpolator_taps: the length of a fractional path's filter. If any path needs one, all are
        later by `interpolator_taps / 2 - 1` samples.

    The fading:

    spectrum: "jakes", "gaussian" or "ar".
    doppler: Jakes's largest shift, or the Gaussian's two-sigma spread. 0 holds one random draw.
    ar: 1 to 3 coefficients, one step a symbol. They imply the spectrum "ar".
    drive_variance: the AR drive of each path. `power` then holds only at a burst's start.
    k_factor: steady over scattered power, for the first path or as a list. 0 is Rayleigh fading.
    direct_doppler: the steady ray's shift as a share of `doppler`, from -1 to 1.
    burst_length: draw an independent channel after this many samples; 0 is never.

    The noise, of which there is none by default:

    snr_db: Es/N0 at each receiver, so that
        noise_variance = sps * signal_power * power * transmitters / 10^(snr_db / 10).
    signal_power: the mean of |x|^2 at each transmitter. It is not measured.
    noise_variance: instead of `snr_db`, the mean of |noise|^2 in each sample.
    noise: "gaussian", "laplace" (independent parts), or "mixture", in which a share
        `impulse_probability` of the samples is `impulse_db` above the stated floor.

    With `transmitters` or `receivers`, arrays have a column for each antenna. `true_taps=False`
    leaves the taps out, which is faster. The same `seed` gives the same taps whatever the noise.
    """

    def __init__(
        self,
        *,
        taps: int | None = None,
        delays: ArrayLike | None = None,
        powers_db: ArrayLike | None = None,
        profile: str | None = None,
        gains: ArrayLike | None = None,
        power: float | None = None,
        samp_rate: float = 1.0,
        sps: float = 1,
        interpolator_taps: int = 16,
        spectrum: str | None = None,
        doppler: float | None = None,
        ar: ArrayLike | None = None,
        drive_variance: float | None = None,
        k_factor: ArrayLike | None = None,
        direct_doppler: float | None = None,
        burst_length: int = 0,
        snr_db: float | None = None,
        signal_power: float = 1.0,
        noise_variance: float | None = None,
        noise: str = "gaussian",
        impulse_probability: float = 0.01,
        impulse_db: float = 25.0,
        transmitters: int | None = None,
        receivers: int | None = None,
        true_taps: bool = True,
        seed: int = 0,
        simd: str = "",
        **unknown: Any,
    ) -> None:
        if unknown:
            names = set(inspect.signature(FadingChannel).parameters) - {"unknown"}
            raise unknown_name("channel setting", next(iter(unknown)), names)
        self.samp_rate, self.sps = positive("samp_rate", samp_rate), number("sps", sps, 1, 1e6)
        self._has_antennas = transmitters is not None or receivers is not None
        self.transmitters = _antennas("transmitters", transmitters)
        self.receivers = _antennas("receivers", receivers)
        self._true_taps = bool(true_taps)

        standard = Profile((), ())
        if profile is not None:
            _refuse("a profile sets the paths", taps=taps, delays=delays, powers_db=powers_db)
            standard = self._profile(profile)
            delays, powers_db = standard.delays, standard.powers_db
        fixed = None
        if gains is not None:
            _refuse("gains are fixed", profile=profile, powers_db=powers_db, power=power, ar=ar)
            _refuse("gains are fixed", doppler=doppler or None, k_factor=k_factor)
            fixed = _paths.fixed_gains(gains, self.receivers, self.transmitters)
            power = float(np.mean(np.sum(np.abs(fixed) ** 2, axis=-1)))
        total = number("power", _given(power, 1), 0, 1e30)
        paths = self._paths(
            taps, delays, powers_db, fixed, total, _given(k_factor, standard.k_factor)
        )

        self._symbol_energy = (
            self.sps * positive("signal_power", signal_power) * total * self.transmitters
        )
        if snr_db is not None:
            _refuse("snr_db sets the noise", noise_variance=noise_variance)
            noise_variance = self.variance_at(snr_db)
        self.noise_variance = checked_variance(_given(noise_variance, 0))

        self.native = _make_native(
            paths=paths,
            gains=[] if fixed is None else fixed.ravel().tolist(),
            **self._fading(standard, spectrum, doppler, ar, drive_variance),
            direct_doppler=number(
                "direct_doppler", _given(direct_doppler, standard.direct_doppler), -1, 1
            ),
            burst_length=whole_number("burst_length", burst_length, 0, 2**62),
            noise=NOISES.index(one_of("noise", noise, NOISES)),
            noise_variance=self.noise_variance,
            impulse_probability=number("impulse_probability", impulse_probability, 0, 1),
            impulse_ratio=10 ** (number("impulse_db", impulse_db, 0, 120) / 10),
            transmitters=self.transmitters,
            receivers=self.receivers,
            interpolator_taps=whole_number("interpolator_taps", interpolator_taps, 2, 64),
            seed=whole_number("seed", seed, 0, 2**64 - 1),
            simd=str(simd),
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
        sent = _as_array(samples)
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
        return self._symbol_energy / 10 ** (number("snr_db", snr_db, -200, 400) / 10)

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

    def _profile(self, name: str) -> Profile:
        standard = PROFILES[one_of("profile", str(name).lower(), PROFILES)]
        if self.samp_rate == 1:
            raise InputError(f"the profile {name!r} is in seconds, so give samp_rate in hertz")
        return standard

    def _paths(
        self, taps: Any, delays: Any, powers_db: Any, gains: Any, power: float, k_factor: Any
    ) -> list[tuple[float, float, float]]:
        delays = None if delays is None else numbers("delays", delays)
        powers_db = None if powers_db is None else numbers("powers_db", powers_db)
        link = None if gains is None else gains[0, 0]
        count = _paths.path_count(taps, delays=delays, powers_db=powers_db, gains=link)
        return list(
            zip(
                _paths.delays_in_samples(delays, count, self.samp_rate, self.sps),
                _paths.powers(powers_db, count, power),
                _paths.direct_shares(k_factor, count),
                strict=True,
            )
        )

    def _fading(
        self, standard: Profile, spectrum: Any, doppler: Any, ar: Any, drive_variance: Any
    ) -> dict[str, Any]:
        default = standard.spectrum if ar is None else "ar"
        self._spectrum = one_of("spectrum", _given(spectrum, default), SPECTRA)
        cycles = self._cycles_a_sample(_given(doppler, standard.doppler))
        ar_samples = 1
        if self._spectrum != "ar":
            _refuse(f"the spectrum is {self._spectrum!r}", ar=ar, drive_variance=drive_variance)
            ar = [1.0]
        elif ar is None:
            number("for AR fading, doppler over samp_rate", cycles, 0, 0.2)
            ar = _native.ar_from_doppler(cycles)
            _refuse("doppler sets the AR fading", drive_variance=drive_variance)
        else:
            _refuse("ar sets the speed of the fading", doppler=doppler or None)
            ar_samples = whole_number("with ar, sps", self.sps, 1, 1024)
        if drive_variance is not None:
            drive_variance = number("drive_variance", drive_variance, 0, 1e12)
        return {
            "spectrum": SPECTRA.index(self._spectrum),
            "doppler": cycles,
            "ar": numbers("ar", ar),
            "ar_samples": ar_samples,
            "drive_variance": drive_variance,
        }


def fade(samples: ArrayLike, **settings: Any) -> Faded:
    """Sends `samples` through a new `FadingChannel`, which describes the settings.

    Samples of the shape (time, transmitters) need no `transmitters`.
    """
    sent = _as_array(samples)
    if sent.ndim == 2:
        settings.setdefault("transmitters", sent.shape[1])
    return FadingChannel(**settings).process(sent)


def checked_variance(noise_variance: float) -> float:
    return number("noise_variance", noise_variance, 0, 1e30)


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _refuse(reason: str, **settings: Any) -> None:
    for name, value in settings.items():
        if value is not None:
            raise InputError(f"{reason}, so leave {name} out")


def _antennas(name: str, count: int | None) -> int:
    return whole_number(name, _given(count, 1), 1, _native.MAX_CHANNEL_ANTENNAS)


def _make_native(**settings: Any) -> Any:
    try:
        return _native.FadingChannel(**settings)
    except ValueError as error:
        raise InputError(str(error)) from None


def _as_array(samples: ArrayLike) -> NDArray[np.complex64]:
    try:
        with np.errstate(over="ignore"):
            return np.asarray(samples, np.complex64)
    except (TypeError, ValueError):
        raise InputError("samples must be an array of complex numbers") from None
