# SPDX-License-Identifier: GPL-3.0-or-later
"""How often one Max-Log particle errs on BPSK, from chapter 3 of Ho (2006).

The taps have a total power of 1. As in the thesis, taps and noise are real, and `snr_db` is the
symbol's energy over that noise's variance. That is 3 dB above the SNR of `pfeq ber`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from .. import _native
from ..core.errors import InputError, number, numbers, whole_number
from ..core.modulation import modulate
from ..io import plotting
from ..methods.stream import equalize

GAMMA = 0.75
MAX_STEPS, MAX_SYMBOLS = 10**5, 10**7
_SNR_RANGE = (-60, 120)
_SMALLEST = 1e-300


class Equilibrium(NamedTuple):
    """An error probability that, once every earlier symbol has it, the next one has too."""

    probability: float
    stable: bool


def error_probability(
    first_tap_power: ArrayLike,
    snr_db: ArrayLike,
    propagation: ArrayLike = 0.0,
    gamma: float = GAMMA,
) -> NDArray[np.float64]:
    """The chance that a particle draws the wrong symbol (equation 3-2). The arrays broadcast.

    propagation: the error propagation factor. The formula is exact at 0, and otherwise takes the
        echoes of earlier errors for Gaussian noise.
    """
    power = _array("first_tap_power", first_tap_power, 0, 1)
    snr = 10 ** (_array("snr_db", snr_db, *_SNR_RANGE) / 10)
    variance = 4 * _array("propagation", propagation, 0, 1) + 1 / snr
    margin = np.sqrt(power / variance)
    slope = 2 * number("gamma", gamma, 0.01, 100) * snr * variance

    def tilted_tail(x: NDArray[np.float64]) -> NDArray[np.float64]:
        """exp((x^2 - margin^2) / 2) Q(x), whose two factors would overflow and underflow."""
        beyond = np.exp(-(margin**2) / 2) * special.erfcx(np.abs(x) / np.sqrt(2)) / 2
        return np.where(x >= 0, beyond, np.exp(np.minimum(x**2 - margin**2, 0) / 2) - beyond)

    drawn = tilted_tail((slope - 1) * margin) - tilted_tail((slope + 1) * margin)
    return special.ndtr(-margin) + drawn / 2


def propagation_factor(tap_powers: ArrayLike, earlier: ArrayLike) -> float:
    """The sum of each echo's power times the error probability of the symbol that it carries.

    earlier: those probabilities, the latest first; or one for all.
    """
    echoes = _normalised(tap_powers)[1:]
    probabilities = _array("earlier", earlier, 0, 1)
    if probabilities.shape not in ((), echoes.shape):
        raise InputError(f"earlier must be one probability, or {len(echoes)}: one for each echo")
    return min(float(np.sum(echoes * probabilities)), 1.0)


def trajectory(
    tap_powers: ArrayLike, snr_db: float, start: float, steps: int = 30, gamma: float = GAMMA
) -> NDArray[np.float64]:
    """`start`, which every earlier symbol has, and the error probabilities that follow from it."""
    powers, snr_db = _normalised(tap_powers), number("snr_db", snr_db)
    path = [number("start", start, 0, 1)] * len(powers)
    for _ in range(whole_number("steps", steps, 0, MAX_STEPS)):
        factor = propagation_factor(powers, path[: -len(powers) : -1])
        path.append(float(error_probability(powers[0], snr_db, factor, gamma)))
    return np.array(path[len(powers) - 1 :])


def equilibria(tap_powers: ArrayLike, snr_db: float, gamma: float = GAMMA) -> list[Equilibrium]:
    """In ascending order. One that is below 1e-300 is given as 0."""
    first, snr_db = _normalised(tap_powers)[0], number("snr_db", snr_db)

    def growth(log_probability: Any) -> Any:
        following = _following(first, snr_db, np.exp(log_probability), gamma)
        return np.log(np.maximum(following, _SMALLEST / 2)) - log_probability

    grid = np.log(np.r_[np.geomspace(_SMALLEST, 1e-12, 300)[:-1], np.geomspace(1e-12, 1, 6000)])
    rising = growth(grid) > 0
    found = [] if rising[0] else [Equilibrium(0.0, True)]
    for i in np.flatnonzero(rising[:-1] != rising[1:]):
        root = optimize.brentq(growth, grid[i], grid[i + 1])
        found.append(Equilibrium(float(np.exp(root)), bool(rising[i])))
    return found


def simulate(
    tap_powers: ArrayLike,
    snr_db: float,
    symbols: int = 100_000,
    gamma: float = GAMMA,
    seed: int = 0,
) -> float:
    """The measured error rate of `sis` with one Max-Log particle, on taps that are all positive."""
    taps = np.sqrt(_normalised(tap_powers))
    variance = 10 ** (-number("snr_db", snr_db, *_SNR_RANGE) / 10)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**64 - 1))
    bits = rng.integers(0, 2, whole_number("symbols", symbols, 1, MAX_SYMBOLS), np.uint8)
    clean = np.convolve(modulate(bits, "bpsk").real, taps)[: len(bits)]
    result = equalize(
        clean + np.sqrt(variance) * rng.standard_normal(len(bits)),
        method="sis",
        modulation="bpsk",
        channel=taps,
        noise_variance=2 * variance,
        form="max-log",
        gamma=gamma,
        particles=1,
        lag=0,
        seed=seed,
        diagnostics=False,
    )
    return float(np.mean(result.bits != bits))


def plot_error_probability(
    first_tap_powers: Sequence[float] = (0.1, 0.2, 0.4, 0.8),
    propagations: Sequence[float] = (0.001, 0.1),
    gamma: float = GAMMA,
) -> Any:
    """A matplotlib figure of `error_probability` against the SNR, a panel for each factor."""
    factors = _panels("propagations", propagations)
    made, axes = plotting.figure(1, len(factors), (4 * len(factors), 3.4), squeeze=False)
    snr_db = np.linspace(0, 25, 101)
    for panel, factor in zip(axes[0], factors, strict=True):
        for power in numbers("first_tap_powers", first_tap_powers):
            curve = error_probability(power, snr_db, factor, gamma)
            panel.semilogy(snr_db, curve, label=f"{power:g}")
        panel.set(title=f"Propagation factor {factor:g}", xlabel="SNR, real noise (dB)")
        panel.set_ylim(max(panel.get_ylim()[0], 1e-8), 1)
    axes[0, 0].set_ylabel("A particle's error probability")
    axes[0, 0].legend(title="First tap's power", frameon=False)
    return made


def plot_equilibria(
    first_tap_powers: Sequence[float] = (0.2, 0.36, 0.6),
    snr_db: float = 15.0,
    gamma: float = GAMMA,
) -> Any:
    """A matplotlib figure of the map from one error probability to the next, for two taps."""
    powers = _panels("first_tap_powers", first_tap_powers)
    made, axes = plotting.figure(1, len(powers), (3.1 * len(powers), 3.5), squeeze=False)
    for panel, first in zip(axes[0], powers, strict=True):
        taps = (number("each of first_tap_powers", first, 0, 1), 1 - first)
        points = equilibria(taps, snr_db, gamma)
        earlier = np.geomspace(max(min(points[0].probability / 5, 1e-2), 1e-12), 0.6, 200)
        panel.loglog(earlier, _following(first, snr_db, earlier, gamma), label="equation 3-2")
        panel.plot(earlier, earlier, color="0.6", linewidth=0.8)
        for start, label in ((earlier[30], "trajectories"), (0.5, None)):
            stairs = np.repeat(trajectory(taps, snr_db, start, gamma=gamma), 2)
            panel.plot(stairs[:-1], stairs[1:], color=plotting.COLOURS[1], lw=0.8, label=label)
        for stable, face, label in ((True, "black", "stable"), (False, "white", "unstable")):
            places = [each.probability for each in points if each.stable == stable]
            panel.plot(places, places, "o", color="black", markerfacecolor=face, label=label)
        panel.set(title=f"First tap's power {first:g}", xlabel="Error probability")
    axes[0, 0].set_ylabel("That of the next symbol")
    axes[0, 0].legend(frameon=False, loc="lower right")
    return made


def _following(first: float, snr_db: float, earlier: Any, gamma: float) -> NDArray[np.float64]:
    return error_probability(first, snr_db, (1 - first) * earlier, gamma)


def _panels(name: str, values: Sequence[float]) -> list[float]:
    checked = numbers(name, values)
    whole_number(f"the number of {name}", len(checked), 1, 8)
    return checked


def _normalised(tap_powers: ArrayLike) -> NDArray[np.float64]:
    powers = _array("tap_powers", tap_powers, 0, 1e30)
    if powers.ndim != 1 or len(powers) > _native.MAX_TAPS or not powers.any():
        raise InputError(f"tap_powers must list 1 to {_native.MAX_TAPS} powers, not all 0")
    return powers / powers.sum()


def _array(name: str, values: ArrayLike, low: float, high: float) -> NDArray[np.float64]:
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a real number or an array of them") from None
    if not np.all((array >= low) & (array <= high)):
        raise InputError(f"{name} must be from {low:g} to {high:g}")
    return array
