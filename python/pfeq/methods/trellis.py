# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines that search a trellis. Their decisions are hard."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from ..core.errors import InputError, number, whole_number
from ._link import Link


def viterbi(
    link: Link,
    *,
    channel: ArrayLike | None = None,
    noise_variance: float | None = None,
    states: int | None = None,
    lag: int | None = None,
) -> Any:
    """The most likely sequence, for a receiver that is told the channel.

    channel: the taps: one row, or one row for each symbol.
    noise_variance: scales `evidence`; the decisions do not depend on it.
    states: up to 4096 (default: the full trellis). Fewer give reduced-state Viterbi, with set
        partitioning and decision feedback in each survivor.
    lag: each decision waits for this many later symbols (default: 8 for each tap, at least 32).
    """
    if channel is None:
        raise InputError("viterbi must be told the channel; psp-lms and survivor learn it")
    if noise_variance is None:
        noise_variance = link.nominal_noise(channel)
    tracking = link.known_taps(channel, noise_variance)
    return _search(link, tracking, link.length(channel), states, lag)


def psp_lms(
    link: Link,
    *,
    taps: int = 2,
    step: float = 0.25,
    states: int | None = None,
    lag: int | None = None,
) -> Any:
    """Per-survivor processing: Viterbi with an LMS estimate of the channel in each survivor.

    It starts from taps of zero, so a few `training` symbols help. Each sample of a symbol has
    taps of its own.

    taps: the channel's length in symbols.
    step: the LMS step, below 2 / taps.
    states, lag: as for `viterbi`.
    """
    return _lms_search(link, taps, step, states, lag, shared_taps=False)


def pbp_lms(
    link: Link,
    *,
    taps: int = 2,
    step: float = 0.25,
    states: int | None = None,
    lag: int | None = None,
) -> Any:
    """Per-branch processing: `psp-lms` with one set of taps, updated after every sample.

    Each branch of the trellis updates its own copy before it scores the symbol's next sample.
    The parameters are those of `psp-lms`, and at one sample a symbol so is the output.
    """
    return _lms_search(link, taps, step, states, lag, shared_taps=True)


def _lms_search(
    link: Link, taps: int, step: float, states: int | None, lag: int | None, shared_taps: bool
) -> Any:
    length = whole_number("taps", taps, 1, _native.MAX_TAPS)
    start = [0j] * (length if shared_taps else length * link.sps)
    tracking = _native.LmsTracking(start, number("step", step, 0), 1.0, shared_taps)
    # A flat channel has no memory, but its estimate has: keep a survivor for each point.
    return _search(link, tracking, max(length, 2), states, lag)


def _search(link: Link, tracking: Any, length: int, states: int | None, lag: int | None) -> Any:
    points = len(link.alphabet.points)
    if states is None:
        states = points ** (length - 1)
        if states > _native.MAX_PARTICLES:
            raise InputError(
                f"the full trellis has {points}^{length - 1} states, and the limit is "
                f"{_native.MAX_PARTICLES}; give states for a reduced-state search"
            )
    return _native.make_trellis(
        link.alphabet,
        tracking,
        link.sps,
        whole_number("states", states, 1, _native.MAX_PARTICLES),
        whole_number("lag", max(32, 8 * length) if lag is None else lag, 0, _native.MAX_LAG),
        link.simd,
    )


METHODS: dict[str, Any] = {"viterbi": viterbi, "psp-lms": psp_lms, "pbp-lms": pbp_lms}
