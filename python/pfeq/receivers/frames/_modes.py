# SPDX-License-Identifier: GPL-3.0-or-later
"""The shapes that a channel's impulse response is made of, learned from noisy snapshots of it.

A few paths fill dozens of taps with their pulses, yet have only a few gains to track. Delays are
in samples, two a symbol.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..waveforms.waveform import root_raised_cosine
from ._baseband import Reals, Samples, power

REACH = 40  # Paths are sought this far on either side.
TAIL = 16  # The pulse is cut off this far from its peak.
_MAX_RANK, _MAX_PATHS = 10, 40


class Pulse:
    """The waveform's pulse, with an energy of 1."""

    def __init__(self, rolloff: float) -> None:
        taps = root_raised_cosine(np.arange(-TAIL, TAIL + 1) / 2, rolloff)
        self.taps = (taps / np.linalg.norm(taps)).astype(np.float32)
        self._shape = np.pad(self.taps[TAIL:].astype(float), (0, 1))
        self._overlap = np.pad(np.correlate(self.taps, self.taps, "full")[2 * TAIL :], (0, 1))

    def matched(self, samples: Samples) -> Samples:
        """Through the matched filter, which leaves out TAIL samples at each end."""
        return _native.correlate_taps(samples, self.taps)

    def matched_in_place(self, samples: Samples) -> Samples:
        return np.pad(self.matched(samples), TAIL)

    def shapes(self, delays: NDArray[np.intp], times: NDArray[np.intp]) -> Reals:
        """(delays, times): a pulse at each delay."""
        return self._shape.take(np.abs(delays[:, None] - times), mode="clip")

    def overlaps(self, delays: NDArray[np.intp], times: NDArray[np.intp]) -> Reals:
        """The same after the matched filter."""
        return self._overlap.take(np.abs(delays[:, None] - times), mode="clip").astype(float)


@dataclass(frozen=True)
class Modes:
    """Orthonormal impulse responses whose gains are uncorrelated."""

    delays: NDArray[np.intp]
    mixes: NDArray[np.complex128]  # (modes, delays): each mode as a sum of delayed pulses.
    powers: Reals  # The mean power of each mode's gain.
    first: int  # The delay, in symbols, at which `shapes` start.
    shapes: Samples  # (modes, 2 * taps)
    profile: Reals  # The share of the channel's power at each tap, one a symbol.

    @property
    def centre(self) -> float:
        """The mean delay, in symbols after `first`."""
        return float(self.profile @ np.arange(len(self.profile)))

    @property
    def power(self) -> float:
        return float(self.powers.sum())

    def spread(self, by_symbol: Reals, before: float = 0, after: float = 0) -> Reals:
        """Powers of symbols as powers in the rows that they fill."""
        padding = np.ones(len(self.profile) - 1)
        padded = np.concatenate([before * padding, by_symbol, after * padding])
        return np.convolve(padded, self.profile, "valid")

    def responses(self, pulse: Pulse, times: NDArray[np.intp]) -> NDArray[np.complex128]:
        """(modes, times): the modes after the matched filter."""
        return self.mixes @ pulse.overlaps(self.delays, times)


@dataclass(frozen=True)
class Snapshots:
    """Impulse responses after the matched filter, each measured over a block of symbols."""

    delays: NDArray[np.intp]
    responses: NDArray[np.complex128]
    """(blocks, delays), scaled so that their powers add up to the mean over the blocks."""
    noise: Reals  # The part of that mean which is noise, at each delay.
    floor: float
    """Below this share of the strongest delay's power, a delay may be just its side lobe."""


def single_path(pulse: Pulse) -> Modes:
    return _trimmed(pulse, np.zeros(1, np.intp), np.ones((1, 1), complex), np.ones(1), 1)


def learn_modes(pulse: Pulse, seen: Snapshots, noise: float, settled: bool) -> Modes:
    """The modes in `seen`, with tails as long as matter against the `noise` in a sample.

    Until the snapshots are `settled`, every delay with power keeps a gain of its own. After
    that, delays whose gains move together share one.
    """
    chosen, excess = _delays_with_power(seen)
    delays, responses = seen.delays[chosen], seen.responses[:, chosen]
    blur = float(np.average(seen.noise[chosen], weights=excess))
    overlaps = pulse.overlaps(delays, delays)
    amplitudes = np.sqrt(_path_powers(responses, overlaps, excess, blur))
    powers, vectors = np.linalg.eigh(overlaps * amplitudes * amplitudes[:, None])
    kept = _strongest(powers, max(0.03 * blur, 1e-6 * powers[-1]), 2 * _MAX_RANK)
    powers = powers[kept]
    mixes = (vectors[:, kept] * amplitudes[:, None] / np.sqrt(powers)).T.astype(complex)
    floor = 0.03 * blur
    if settled:
        trust = np.sqrt(powers / (powers + blur))
        gains = responses @ mixes.T * trust
        powers, vectors = np.linalg.eigh(gains.T @ gains.conj() - np.diag(blur * trust**2))
        powers = np.maximum(powers, 1e-3 * blur)
        mixes = vectors.T @ mixes
        floor = max(blur * np.sqrt(len(powers) / len(responses)), 1e-3 * noise)
    kept = _strongest(powers, floor, _MAX_RANK)
    return _trimmed(pulse, delays, mixes[kept], powers[kept], noise)


def _strongest(powers: Reals, floor: float, most: int) -> NDArray[np.intp]:
    """The indices of those above `floor`: at least one and at most `most`."""
    return np.argsort(-powers)[: min(max(np.count_nonzero(powers > floor), 1), most)]


def _delays_with_power(seen: Snapshots) -> tuple[NDArray[np.intp], Reals]:
    profile, blocks = power(seen.responses).sum(axis=0), len(seen.responses)
    # Noise alone passes this at about one delay in 150.
    found = profile > seen.noise * (1 + 2.5 / np.sqrt(blocks) + 1.5 / blocks)
    found &= profile > seen.floor * profile.max()
    found[profile.argmax()] = True
    near = np.convolve(found, np.ones(3), "same") > 0
    chosen = np.sort(np.argsort(-profile * near)[: min(np.count_nonzero(near), _MAX_PATHS)])
    return chosen, np.maximum(profile - seen.noise, 0.3 * seen.noise)[chosen]


def _path_powers(
    responses: NDArray[np.complex128], overlaps: Reals, start: Reals, noise: float
) -> Reals:
    """Sparse Bayesian learning, by MacKay's update: the few pulses that explain the responses."""
    covariance = (responses.T @ responses.conj()).real
    ridge = np.eye(len(start)) * max(noise, 1e-7 * start.max())
    powers = start / 2
    for _ in range(3):
        inverse = np.linalg.inv(overlaps * powers + ridge)
        found = ((inverse @ covariance) * inverse).sum(axis=1)
        powers = powers * found / np.maximum((inverse * overlaps).sum(axis=1), 1e-30)
        powers = np.clip(powers, 1e-6 * noise, 4 * start.max())
    return powers


def _trimmed(
    pulse: Pulse,
    delays: NDArray[np.intp],
    mixes: NDArray[np.complex128],
    powers: Reals,
    noise: float,
) -> Modes:
    first = (delays[0] - TAIL) // 2
    times = np.arange(2 * first, (delays[-1] + TAIL) // 2 * 2 + 2)
    shapes = mixes @ pulse.shapes(delays, times)
    energies = (powers @ power(shapes)).reshape(-1, 2).sum(axis=1)
    total = np.cumsum(energies)
    spare = min(0.01 * noise, 1e-3 * total[-1])
    low, high = np.searchsorted(total, [spare, total[-1] - spare]) + np.array([0, 1])
    kept = np.ascontiguousarray(shapes[:, 2 * low : 2 * high], np.complex64)
    return Modes(delays, mixes, powers, int(first + low), kept, energies[low:high] / total[-1])
