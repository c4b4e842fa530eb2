# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded frames through fading paths, for turbo equalization and its bounds."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _native
from ....core import channels, coding
from ....core.errors import InputError, whole_number
from ....receivers import frames, waveforms
from ....receivers.frames._turbo import propagate
from ....receivers.waveforms.waveform import LEAD, root_raised_cosine
from ..trial import Trial
from .waveform import SPS, channel_settings

_KNOT_ROWS, _TAIL = 4, 10  # The true channel is given this finely, with this much of the pulse.
_NEGLIGIBLE = 1e-3  # Of the strongest direction of the taps, in amplitude.


class CodedLink:
    """One frame a burst, filled with random bits. docs/formats/scenario.md has the keys."""

    only_own_receivers = True

    def __init__(
        self,
        *,
        waveform: str = "hfdl",
        mode: str | None = None,
        bursts: int = 1,
        profile: str | None = None,
        delays: list[float] | None = None,
        powers_db: list[float] | None = None,
        doppler: float | None = None,
        spectrum: str | None = None,
        k_factor: Any = None,
    ) -> None:
        self._any_mode = waveforms.load(waveform)
        self._waveform = self._any_mode.in_mode(mode)
        (self._mode,) = self._waveform.modes
        if not self._mode.packets:
            raise InputError("a coded link needs frames that are coded singly, as hfdl's are")
        self._bursts = whole_number("bursts", bursts, 1, 10_000)
        paths = {"profile": profile, "delays": delays, "powers_db": powers_db}
        fading = {"doppler": doppler, "spectrum": spectrum, "k_factor": k_factor}
        self._settings = channel_settings(self._waveform, paths | fading)
        self.receivers = {
            "survivor": self._survivor,
            "turbo": self._turbo,
            "known-channel": self._known_channel,
            "matched-filter-bound": self._bound,
        }

    def transmit(self, snr_db: float, rng: np.random.Generator) -> Iterator[Trial]:
        shape, mode = self._waveform, self._mode
        for _ in range(self._bursts):
            seed, bits = (
                int(rng.integers(2**63)),
                rng.integers(0, 2, 8 * mode.packet_size, np.uint8),
            )
            sent = shape.as_coded.symbols(mode.coding.encode(self._whitened(bits), mode.frame_bits))
            clean = np.pad(shape.shape(sent, SPS * shape.baud), (0, 4 * SPS * LEAD))
            faded = channels.fade(clean, snr_db=snr_db, seed=seed, **self._settings)
            yield Trial(faded.samples, bits[:, None], facts={"faded": faded, "sent": sent})

    def _whitened(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._mode.whitening.bits(bits) if self._mode.whitening else bits

    def _survivor(self, trial: Trial, *, particles: int | None = None) -> NDArray[Any]:
        """No turbo loop: the frame receiver's soft bits, decoded once."""
        shape = self._waveform.as_coded
        found = frames.receive(trial.samples, shape, SPS * shape.baud, particles=particles)
        return self._decoded(lambda nothing: found[0].llr if found else nothing, 1)

    def _turbo(
        self, trial: Trial, *, iterations: int = coding.ITERATIONS, particles: int | None = None
    ) -> NDArray[Any]:
        """The receiver of `pfeq equalize --payload`. The bits of a frame that it misses are 0."""
        shape = self._any_mode
        found = frames.decode(
            trial.samples, shape, SPS * shape.baud, iterations=iterations, particles=particles
        )
        heard = [each.llr for each in found if each.mode == self._mode.name]
        return heard[0] > 0 if heard and heard[0] is not None else np.zeros_like(trial.bits)

    def _known_channel(self, trial: Trial, *, iterations: int = coding.ITERATIONS) -> NDArray[Any]:
        """The same loop, told the timing, the paths at every instant and the noise."""
        canceller, alphabet = self._canceller(trial), self._mode.alphabet

        def equalize(prior: NDArray[np.float32]) -> NDArray[np.float32]:
            by_symbol = prior.reshape(-1, alphabet.bits_per_symbol)
            matched, precisions = propagate(canceller, alphabet, by_symbol)
            return _native.demap(alphabet, matched, precisions, prior)[2]

        return self._decoded(equalize, iterations)

    def _bound(self, trial: Trial, *, iterations: int = coding.ITERATIONS) -> NDArray[Any]:
        """Told all the other symbols too, as each is demapped."""
        sent = trial.facts["sent"][self._waveform.is_data] * self._mode.scrambler.conj()
        matched, precisions = self._canceller(trial).cancel(sent, np.full(len(sent), 1e-6))
        return self._decoded(
            lambda prior: _native.demap(self._mode.alphabet, matched, precisions, prior)[2],
            iterations,
        )

    def _decoded(self, equalize: Callable[..., Any], iterations: int) -> NDArray[Any]:
        mode = self._mode
        beliefs = coding.turbo_decode(equalize, mode.coding, mode.frame_bits, iterations=iterations)
        return self._whitened(beliefs.bits[: 8 * mode.packet_size])

    def _canceller(self, trial: Trial) -> _native.SoftCanceller:
        shape, faded = self._waveform, trial.facts["faded"]
        taps = faded.taps[SPS * (LEAD - _TAIL) :]
        _, sizes, directions = np.linalg.svd(taps[:: SPS * _KNOT_ROWS], full_matrices=False)
        directions = directions[sizes > _NEGLIGIBLE * sizes[0]]
        pulse = root_raised_cosine(np.arange(-SPS * _TAIL, SPS * _TAIL + 1) / SPS, shape.rolloff)
        modes = np.array([np.convolve(each, pulse) for each in directions])
        modes = np.pad(modes, [(0, 0), (0, modes.shape[1] % SPS)])
        rows = shape.length + modes.shape[1] // SPS - 1
        knots = np.arange((rows - 1) // _KNOT_ROWS + 2) * SPS * _KNOT_ROWS
        gains = taps.take(knots, axis=0, mode="clip") @ directions.conj().T
        samples = np.resize(faded.samples[SPS * (LEAD - _TAIL) :], SPS * rows)
        heard = samples, np.full(rows, 1 / faded.noise_variance), np.nan_to_num(shape.known)
        unknowns = np.flatnonzero(shape.is_data), self._mode.scrambler, self._mode.alphabet.real
        return _native.SoftCanceller(*heard, modes, _KNOT_ROWS, gains, *unknowns)


LINKS = {"coded": CodedLink}
