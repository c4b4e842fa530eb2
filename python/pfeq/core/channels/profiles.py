# SPDX-License-Identifier: GPL-3.0-or-later
"""The test channels of 3GPP TS 45.005 (GSM) and ITU-R F.1487 (HF)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    delays: tuple[float, ...]
    """In seconds."""
    powers_db: tuple[float, ...]
    spectrum: str = "jakes"
    doppler: float = 0.0
    """In hertz. GSM's depends on the speed and the band, so its profiles leave it to the caller."""
    k_factor: float = 0.0
    direct_doppler: float = 0.0


def _microseconds(*delays: float) -> tuple[float, ...]:
    return tuple(delay * 1e-6 for delay in delays)


def _hf(delay_ms: float, spread: float) -> Profile:
    return Profile((0, delay_ms * 1e-3), (0, 0), "gaussian", spread)


PROFILES = {
    "tu6": Profile(_microseconds(0, 0.2, 0.5, 1.6, 2.3, 5), (-3, 0, -2, -6, -8, -10)),
    "ra6": Profile(
        _microseconds(0, 0.1, 0.2, 0.3, 0.4, 0.5),
        (0, -4, -8, -12, -16, -20),
        k_factor=0.83 / 0.17,
        direct_doppler=0.7,
    ),
    "ht6": Profile(_microseconds(0, 0.1, 0.3, 0.5, 15, 17.2), (0, -1.5, -4.5, -7.5, -8, -17.7)),
    "eq6": Profile(_microseconds(0, 3.2, 6.4, 9.6, 12.8, 16), (0, 0, 0, 0, 0, 0)),
    "hf-low-quiet": _hf(0.5, 0.5),
    "hf-low-moderate": _hf(2, 1.5),
    "hf-low-disturbed": _hf(6, 10),
    "hf-mid-quiet": _hf(0.5, 0.1),
    "hf-mid-moderate": _hf(1, 0.5),
    "hf-mid-disturbed": _hf(2, 1),
    "hf-high-quiet": _hf(1, 0.5),
    "hf-high-moderate": _hf(3, 10),
    "hf-high-disturbed": _hf(7, 30),
}
