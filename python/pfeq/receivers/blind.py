# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind reception: from a radio's samples to bits, told only the baud rate and the modulation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, number, one_of, whole_number
from ..core.modulation import alphabet
from ..core.result import Result
from .frontend import as_samples, checked_carrier, checked_rates


def native_config(
    *,
    samp_rate: float,
    baud: float,
    modulation: Any = "dbpsk",
    differential: bool | None = None,
    carrier: float = 0.0,
    rolloff: float = 0.35,
    real_input: bool = False,
    particles: int | None = None,
    max_taps: int = 12,
    heavy_tailed: bool = False,
    simd: str | None = None,
) -> Any:
    """Checks the keywords that `BlindReceiver` and its block share."""
    samp_rate, baud = checked_rates(samp_rate, baud)
    symbols = alphabet(modulation, differential)
    if particles is None:
        particles = 16 if len(symbols.points) <= 4 else 64
    return _native.BlindReceiverConfig(
        symbols,
        samp_rate,
        baud,
        checked_carrier(carrier, samp_rate),
        number("rolloff", rolloff, 0, 1),
        bool(real_input),
        whole_number("particles", particles, 1, _native.MAX_PARTICLES),
        whole_number("max_taps", max_taps, 1, _native.MAX_TAPS),
        bool(heavy_tailed),
        one_of("SIMD target", simd, _native.simd_targets()) if simd else "",
    )


class BlindReceiver:
    """Finds and follows the carrier, the symbol clock and the channel, and equalizes.

    The output does not depend on how the input is cut, and goes on without lock too. In its
    `estimates`, the SNR is Es/N0, and the carrier's offset counts from `carrier`.

    samp_rate, baud: in hertz, in any ratio from 1 to a million.
    modulation, differential: as for `equalize`. Only a differential one is safe from rotation.
    carrier: where the signal is in the input, to within a tenth of the baud rate.
    rolloff: that of the sender's pulse. It is not critical.
    real_input: the samples are real, as from a sound card. By default the first ones decide.
    particles: by default 16, or 64 for more than four points.
    max_taps, heavy_tailed, simd: as for `survivor`.
    diagnostics: False leaves `channel`, `effective_size` and `evidence` empty.
    """

    def __init__(self, *, diagnostics: bool = True, **keywords: Any) -> None:
        self._native = _native.BlindReceiver(native_config(**keywords))
        self._keywords = keywords
        self._samp_rate, self._baud = float(keywords["samp_rate"]), float(keywords["baud"])
        self._results = _native.Results()
        self._results.diagnostics = bool(diagnostics)

    @property
    def simd_target(self) -> str:
        """The instruction set in use."""
        return self._native.simd_target

    def set_carrier(self, carrier: float) -> None:
        """Retunes from the next sample on."""
        self._native.set_carrier(checked_carrier(carrier, self._samp_rate))
        self._keywords["carrier"] = carrier

    def process(self, samples: ArrayLike) -> Result:
        """Takes the next samples, any number of them."""
        array = as_samples(samples)
        is_real = not np.iscomplexobj(array)
        if self._keywords.get("real_input") is None and len(array):
            self._keywords["real_input"] = is_real
            self._native = _native.BlindReceiver(native_config(**self._keywords))
        if is_real:
            self._native.process_real(self._results, array)
        elif self._keywords.get("real_input"):
            raise InputError("complex samples came in a real stream; give real_input=False")
        else:
            self._native.process_complex(self._results, array)
        return self._take()

    def finish(self) -> Result:
        """The symbols still undecided. The next sample starts a new stream."""
        self._native.finish(self._results)
        return self._take()

    def _take(self) -> Result:
        return Result.from_native(self._results, self._native.shape, self._baud)


def receive_blind(samples: ArrayLike, **keywords: Any) -> Result:
    """`BlindReceiver` on a whole array."""
    receiver = BlindReceiver(**keywords)
    return Result.join([receiver.process(samples), receiver.finish()])
